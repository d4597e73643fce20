#include "service/jobs/dispatcher.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "config/problem.hpp"
#include "pipeline/core/cores.hpp"
#include "pipeline/core/sleep.hpp"
#include "service/log/log.hpp"
#include "service/report/live_events.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service::jobs {
namespace {

/// How often an idle worker's process is checked. A new job starts at once, without waiting for this.
constexpr auto kIdleCheck = std::chrono::seconds(1);
/// The pause after the machine has let a worker down. It doubles while that goes on.
constexpr std::chrono::milliseconds kFirstBackOff{500};
constexpr std::chrono::milliseconds kMaxBackOff{4000};

void log_live_event(const std::string& id, const report::LiveEvent& event) {
  const auto level = event.is_problem ? log::Level::warning : log::Level::info;
  const std::string about = event.output ? "/outputs/" + std::to_string(*event.output) : "/input";
  log::write(level, event.name, {{"job_id", id}, {"pointer", about}, {"detail", event.detail}});
}

/// A worker has no use for the webhook, and so does not get its secret.
std::string without_webhook(const std::string& document) {
  auto job = config::Json::parse(document, nullptr, false);
  return job.is_object() && job.erase("webhook") > 0 ? config::json_text(job) : document;
}

}  // namespace

int share_of_cores(int cores, int workers, std::size_t jobs) {
  const auto sharers = static_cast<int>(std::min<std::size_t>(jobs, workers));
  return std::max(1, cores / std::max(1, sharers));
}

Dispatcher::Dispatcher(Scheduler& scheduler, ActiveJobs& active_jobs, Troubles& troubles, telemetry::Metrics& metrics,
                       int workers, int live_workers, const WorkerFactory& make_worker)
    : scheduler_(scheduler),
      active_jobs_(active_jobs),
      troubles_(troubles),
      metrics_(metrics),
      workers_(workers),
      cores_(pipeline::available_cores()) {
  for (int i = 0; i < workers + live_workers; ++i) {
    const store::JobKind kind = i < workers ? store::JobKind::file : store::JobKind::live;
    threads_.emplace_back(
        [this, make_worker, kind, i](const std::stop_token& stop) { worker_loop(*make_worker(kind), kind, i, stop); });
  }
}

Dispatcher::~Dispatcher() {
  scheduler_.close();
  for (auto& thread : threads_) thread.request_stop();
  scheduler_.interrupt();
}

bool Dispatcher::run_next(workers::Worker& worker) {
  const auto assignment = scheduler_.take(store::JobKind::file);
  if (assignment) run(worker, *assignment);
  return assignment.has_value();
}

std::size_t Dispatcher::ready() const { return scheduler_.ready(store::JobKind::file); }

bool Dispatcher::await_ready(std::chrono::milliseconds time, const std::stop_token& stop) const {
  return scheduler_.await_ready(store::JobKind::file, time, stop);
}

void Dispatcher::worker_loop(workers::Worker& worker, store::JobKind kind, int number, const std::stop_token& stop) {
  std::string trouble;
  std::chrono::milliseconds back_off = kFirstBackOff;
  while (!stop.stop_requested()) {
    // Live jobs are rare, so their processes start on demand.
    if (kind == store::JobKind::file || !trouble.empty()) trouble = workers::try_to_prepare(worker, stop);
    troubles_.set(Trouble::worker, trouble, number);
    if (trouble.empty() && scheduler_.await_ready(kind, kIdleCheck, stop)) {
      if (const auto assignment = scheduler_.take(kind)) trouble = run(worker, *assignment);
    }
    if (trouble.empty()) {
      back_off = kFirstBackOff;
      continue;
    }
    troubles_.set(Trouble::worker, trouble, number);
    pipeline::sleep_unless_stopped(std::exchange(back_off, std::min(2 * back_off, kMaxBackOff)), stop);
  }
}

int Dispatcher::threads_for(const Assignment& assignment) const {
  // A live job uses only the CPU that real time needs, but must never be short of it.
  if (assignment.record->kind == store::JobKind::live) return cores_;
  const std::size_t waiting = scheduler_.ready(store::JobKind::file);
  const int share = share_of_cores(cores_, workers_, scheduler_.running_tasks(store::JobKind::file) + waiting);
  // The last chunks finish at different times, so each gets extra threads to use the cores that become free.
  return assignment.is_part && waiting == 0 ? std::min(cores_, 2 * share) : share;
}

std::string Dispatcher::run(workers::Worker& worker, const Assignment& assignment) {
  const store::JobRecord& job = *assignment.record;
  const std::string& id = job.id;
  const workers::Task task{assignment.run_id,
                           without_webhook(job.document),
                           threads_for(assignment),
                           job.attempts > 1,
                           id,
                           assignment.step,
                           scheduler_.options().max_duration_seconds};
  workers::TaskEvents events;
  events.on_progress = [&](const pipeline::Progress& progress) {
    if (progress.live) {
      for (const report::LiveEvent& event : report::live_events(active_jobs_.find(id)->progress, progress)) {
        log_live_event(id, event);
      }
    }
    scheduler_.set_progress(assignment, progress);
  };
  events.on_finishing = [&](const std::string& commit_record) {
    return scheduler_.begin_commit(assignment, commit_record);
  };

  const auto started = std::chrono::steady_clock::now();
  workers::Outcome outcome = worker.run(task, events, assignment.stop);
  metrics_.count_attempt(std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
  std::string trouble = outcome.blames_machine() ? config::problem_field(outcome.problem, "detail") : "";
  scheduler_.finish_task(assignment, std::move(outcome));
  return trouble;
}

}  // namespace stretchd::service::jobs
