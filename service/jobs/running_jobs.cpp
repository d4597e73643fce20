#include "service/jobs/running_jobs.hpp"

#include <climits>
#include <tuple>

#include "service/workers/steps.hpp"

namespace stretchd::service {
namespace {

/// The least comes first.
auto rank(int priority, int tasks, std::int64_t sequence) {
  return std::tuple(-std::int64_t{priority}, tasks, sequence);
}

}  // namespace

std::string join_run_id(const Record& record) { return record.run_id() + "-join"; }

std::stop_token Runs::begin(const Record& record) {
  const std::lock_guard lock(mutex_);
  return runs_.emplace(record.id, Run{record.priority, record.sequence, record.kind}).first->second.stop.get_token();
}

std::optional<Lease> Runs::take_step(const Record* queued) {
  const std::lock_guard lock(mutex_);
  auto least = queued != nullptr ? rank(queued->priority, 0, queued->sequence) : rank(INT_MIN, INT_MAX, 0);
  auto chosen = runs_.end();
  for (auto each = runs_.begin(); each != runs_.end(); ++each) {
    const Run& run = each->second;
    if (run.ready() == 0 || rank(run.priority, run.tasks, run.sequence) >= least) continue;
    least = rank(run.priority, run.tasks, run.sequence);
    chosen = each;
  }
  if (chosen == runs_.end()) return std::nullopt;

  Run& run = chosen->second;
  CutJob& job = run.cut.value();
  const RecordPtr record = board_.find(chosen->first);
  const std::size_t step = job.start();
  ++run.tasks;
  if (job.is_join(step)) return Lease{record, run.stop.get_token(), join_run_id(*record), join_step(job.cut()), step};
  const std::string run_id = record->run_id() + "-part" + std::to_string(step);
  return Lease{record, run.stop.get_token(), run_id, part_step(job.cut(), step), step, true};
}

std::size_t Runs::count_ready() const {
  std::size_t steps = 0;
  for (const auto& run : runs_) steps += run.second.ready();
  return steps;
}

std::size_t Runs::ready_steps() const {
  const std::lock_guard lock(mutex_);
  return count_ready();
}

std::size_t Runs::running_tasks(JobKind kind) const {
  const std::lock_guard lock(mutex_);
  std::size_t tasks = 0;
  for (const auto& run : runs_) tasks += run.second.kind == kind ? run.second.tasks : 0;
  return tasks;
}

bool Runs::await(std::chrono::milliseconds time, const std::stop_token& stop,
                 const std::function<bool(std::size_t)>& condition) const {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, stop, time, [&] { return condition(count_ready()); });
}

void Runs::wake() const {
  const std::lock_guard lock(mutex_);
  changed_.notify_all();
}

void Runs::note_progress(const Lease& lease, const pipeline::Progress& progress) {
  if (!lease.number) return board_.set_progress(lease.record->id, progress);
  const std::lock_guard lock(mutex_);
  cut_of(lease).note_progress(*lease.number, progress);
  board_.set_progress(lease.record->id, cut_of(lease).progress());
}

void Runs::adopt(const Lease& lease, pipeline::Cut cut) {
  const std::lock_guard lock(mutex_);
  board_.set_progress(lease.record->id, runs_.at(lease.record->id).cut.emplace(std::move(cut)).progress());
}

std::optional<pipeline::Setback> Runs::finish_part(const Lease& lease, pipeline::PartFile file) {
  const std::lock_guard lock(mutex_);
  CutJob& job = cut_of(lease);
  job.finish(lease.number.value(), std::move(file));
  board_.set_progress(lease.record->id, job.progress());
  return pipeline::check_seams(job.cut());
}

int Runs::count_fault(const Lease& lease) {
  const std::lock_guard lock(mutex_);
  return cut_of(lease).count_fault(lease.number.value());
}

void Runs::put_back(const Lease& lease) {
  const std::lock_guard lock(mutex_);
  cut_of(lease).put_back(lease.number.value());
  board_.set_progress(lease.record->id, cut_of(lease).progress());
}

std::optional<Ending> Runs::release(const Lease& lease, std::optional<Ending> ending) {
  const std::lock_guard lock(mutex_);
  Run& run = runs_.at(lease.record->id);
  if (ending && !run.ending) {
    run.ending = std::move(ending);
    run.stop.request_stop();
  }
  if (run.ready() > 0) changed_.notify_all();
  if (--run.tasks > 0 || !run.stop.stop_requested()) return std::nullopt;
  return std::move(run.ending).value_or(Ending{});
}

Runs::Stopping Runs::cancel(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto found = runs_.find(id);
  if (found == runs_.end()) return Stopping::not_running;
  Run& run = found->second;
  run.canceled = true;
  return run.stop.request_stop() && run.tasks == 0 ? Stopping::done : Stopping::under_way;
}

std::vector<std::string> Runs::interrupt() {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> idle;
  for (auto& run : runs_) {
    if (run.second.stop.request_stop() && run.second.tasks == 0) idle.push_back(run.first);
  }
  return idle;
}

bool Runs::canceled(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = runs_.find(id);
  return found != runs_.end() && found->second.canceled;
}

bool Runs::erase(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto run = runs_.extract(id);
  return run && run.mapped().canceled;
}

}  // namespace stretchd::service
