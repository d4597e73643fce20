#include "service/jobs/queue.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/problem.hpp"
#include "config/redact.hpp"
#include "pipeline/check.hpp"
#include "pipeline/io/job_paths.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/event.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service::jobs {
namespace {

/// Small enough that pruning never holds up a submission for long.
constexpr int kPruneBatch = 200;
constexpr int kPruneBatchesPerCall = 25;

Error not_found() {
  return {kJobNotFound, "No job has this id. It may have been deleted, or pruned after --retention."};
}

double seconds_between(report::Timestamp from, report::Timestamp to) {
  return std::chrono::duration<double>(to - from).count();
}

store::JobRecord with_kind(store::JobRecord stored) {
  const auto spec = config::Json::parse(stored.spec, nullptr, false);
  if (spec.contains("input") && spec["input"].contains("live")) stored.kind = store::JobKind::live;
  return stored;
}

store::JobRecord new_record(const config::Job& job, const std::string& idempotency_key) {
  store::JobRecord record;
  record.id = crypto::to_hex(crypto::random_bytes(12));
  record.priority = job.priority;
  record.kind = job.input.live ? store::JobKind::live : store::JobKind::file;
  record.document = config::json_text(config::job_to_json(job));
  record.spec = config::json_text(config::redacted_job_json(job));
  record.idempotency_key = idempotency_key;
  if (!idempotency_key.empty()) record.digest = crypto::to_hex(crypto::sha256(record.document));
  return record;
}

void log_end(const store::JobRecord& record) {
  if (record.state == store::JobState::failed) {
    log::write(log::Level::warning, "job failed",
               {{"job_id", record.id},
                {"code", config::problem_field(record.error, "code")},
                {"detail", config::problem_field(record.error, "detail")}});
    return;
  }
  const report::Timestamp now = report::timestamp_now();
  log::write(log::Level::info, fmt::format("job {}", store::state_name(record.state)),
             {{"job_id", record.id},
              {"frames", record.progress.frames},
              {"seconds", seconds_between(record.started_at.value_or(now), now)}});
}

}  // namespace

Queue::Queue(store::Store& store, ActiveJobs& active_jobs, telemetry::Metrics& metrics, QueueOptions options)
    : store_(store), active_jobs_(active_jobs), metrics_(metrics), options_(std::move(options)) {
  for (store::JobRecord& record : store_.list({.state = store::JobState::queued}))
    active_jobs_.put(with_kind(std::move(record)));
  for (const store::JobRecord& record : store_.list({.state = store::JobState::running})) {
    active_jobs_.put(with_kind(record));
    end_attempt(record.id, {});
  }
}

std::optional<store::JobRecord> Queue::replay(const store::JobRecord& wanted) {
  if (wanted.idempotency_key.empty()) return std::nullopt;
  const auto earlier = store_.find_by_key(wanted.idempotency_key);
  if (!earlier) return std::nullopt;
  if (earlier->digest != wanted.digest) {
    throw Error(kKeyReused, fmt::format("This Idempotency-Key made job {} from another document. Use a new key for "
                                        "each new job.",
                                        earlier->id));
  }
  return *watch(earlier->id, [] {})->latest();
}

Queue::Submitted Queue::submit(const config::Job& job, const std::string& idempotency_key) {
  store::JobRecord record = new_record(job, idempotency_key);
  // The media disk is read outside the lock. A refusal waits, because a replayed job's output exists by now.
  std::exception_ptr refusal;
  try {
    pipeline::check_job_paths(job, options_.access);
    pipeline::check_outputs(job, options_.max_pixels);
  } catch (const Error&) {
    refusal = std::current_exception();
  }

  const std::lock_guard lock(change_mutex_);
  if (auto earlier = replay(record)) return {std::move(*earlier), true};
  if (refusal) std::rethrow_exception(refusal);
  if (closed_) throw Error(kShuttingDown, "The daemon is shutting down and takes no new job. Submit it again later.");
  if (active_jobs_.queued() >= options_.max_queued) {
    throw Error(kQueueFull,
                fmt::format("The queue holds its limit of {} jobs. Submit again later, or raise --max-queue.",
                            options_.max_queued));
  }
  record.created_at = report::timestamp_now();
  record.sequence = store_.insert(record);
  metrics_.count_submitted();
  log::write(log::Level::info, "job accepted", {{"job_id", record.id}, {"input", config::redact_url(job.input.url)}});
  active_jobs_.put(record);
  running_.wake();
  return {std::move(record), false};
}

void Queue::cancel(const std::string& id) {
  RunningJobs::StopResult stop_result = running_.cancel(id);  // Without waiting for a write that may be slow.
  if (stop_result == RunningJobs::StopResult::not_running) {
    const std::lock_guard lock(change_mutex_);
    stop_result = running_.cancel(id);
    const JobRecordPtr record = stop_result == RunningJobs::StopResult::not_running ? active_jobs_.find(id) : nullptr;
    if (record && !record->ended()) {
      chunks_.remove(id);
      end(*record, store::JobState::canceled);
    }
  }
  if (stop_result == RunningJobs::StopResult::stopped) end_attempt(id, {});
}

void Queue::remove(const std::string& id) {
  const std::lock_guard lock(change_mutex_);
  if (const auto record = active_jobs_.find(id); record && !record->ended()) {
    throw Error(kJobNotEnded, fmt::format("The job is {}. Cancel it first, with POST /v1/jobs/{}/cancel.",
                                          store::state_name(record->state), id));
  }
  if (const auto unsaved = unsaved_.find(id); unsaved != unsaved_.end()) {
    save(Unsaved(unsaved->second), store::Survives::process_death);
  }
  if (!store_.remove(id)) throw not_found();
  log::write(log::Level::info, "job deleted", {{"job_id", id}});
}

std::shared_ptr<Watch> Queue::watch(const std::string& id, std::function<void()> wake) {
  if (auto watch = active_jobs_.watch(id, wake)) return watch;
  auto record = store_.find(id);
  if (!record) throw not_found();
  if (auto watch = record->ended() ? nullptr : active_jobs_.watch(id, wake)) return watch;  // It is only just accepted.
  return std::make_shared<Watch>(std::make_shared<const store::JobRecord>(std::move(*record)), std::move(wake));
}

std::vector<store::JobRecord> Queue::list(const store::JobFilter& filter) {
  std::vector<store::JobRecord> records = store_.list(filter);
  for (store::JobRecord& record : records) {
    const auto live = record.ended() ? nullptr : active_jobs_.find(record.id);
    if (live && (!filter.state || live->state == filter.state)) record = *live;
  }
  return records;
}

std::size_t Queue::ready(store::JobKind kind) const {
  return startable(kind) + (kind == store::JobKind::file ? running_.ready_steps() : 0);
}

bool Queue::await_ready(store::JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const {
  return running_.await(time, stop, [&](std::size_t steps) {
    return startable(kind) > 0 || (kind == store::JobKind::file && steps > 0);
  });
}

std::optional<Assignment> Queue::take(store::JobKind kind) {
  const std::lock_guard lock(change_mutex_);
  const JobRecordPtr next = closed_ ? nullptr : active_jobs_.next(kind);
  if (auto step = kind == store::JobKind::file ? running_.take_step(next.get()) : std::nullopt) return step;
  return next ? std::optional(start(*next)) : std::nullopt;
}

Assignment Queue::start(store::JobRecord record) {
  record.state = store::JobState::running;
  record.started_at = report::timestamp_now();
  ++record.attempts;
  if (record.attempts == 1) metrics_.count_started(seconds_between(record.created_at, *record.started_at));
  log::write(log::Level::info, "job started", {{"job_id", record.id}, {"attempt", record.attempts}});
  save_or_defer({record}, store::Survives::process_death);
  pipeline::CutOptions chunking{record.id, options_.chunk_seconds, options_.workers()};
  if (record.attempts > 1) chunks_.restore(chunking);
  return {active_jobs_.find(record.id), running_.begin(record), record.run_id(), workers::first_step(chunking)};
}

bool Queue::begin_commit(const std::string& id, const std::string& commit_record) {
  const std::lock_guard lock(change_mutex_);
  if (running_.canceled(id)) return false;
  store::JobRecord record = *active_jobs_.find(id);
  record.commit_record = commit_record;
  save({record}, store::Survives::power_loss);
  active_jobs_.put(std::move(record));
  return true;
}

void Queue::end(store::JobRecord record, store::JobState state) {
  record.state = state;
  record.finished_at = report::timestamp_now();
  if (state != store::JobState::succeeded) record.progress.eta_seconds.reset();
  auto delivery = webhooks::delivery_for(record);
  record.document.clear();
  metrics_.count_ended(store::state_name(state));
  log_end(record);
  // Were a success lost with the power, the receipt would bring it back.
  save_or_defer({std::move(record), std::move(delivery)},
                state == store::JobState::succeeded ? store::Survives::process_death : store::Survives::power_loss);
}

void Queue::save(const Unsaved& change, store::Survives survives) {
  store_.update(change.record, survives, change.delivery);
  unsaved_.erase(change.record.id);
  if (change.record.ended()) {
    active_jobs_.put(change.record);
    active_jobs_.erase(change.record.id);
  }
  if (change.delivery) options_.on_delivery();
}

/// A job must be able to end, and say why, even when the database's disk is full.
void Queue::save_or_defer(const Unsaved& change, store::Survives survives) {
  try {
    save(change, survives);
    if (change.record.ended()) return;
  } catch (const Error& error) {
    log::write(log::Level::error, "cannot save a job; will try again",
               {{"job_id", change.record.id}, {"detail", error.what()}});
    unsaved_.insert_or_assign(change.record.id, change);
  }
  active_jobs_.put(change.record);
}

void Queue::interrupt() {
  std::unique_lock lock(change_mutex_);
  const std::vector<std::string> idle = running_.interrupt();
  lock.unlock();
  for (const std::string& id : idle) end_attempt(id, {});
}

void Queue::run_maintenance() {
  const auto ended_before =
      report::timestamp_now() - std::chrono::duration_cast<report::Timestamp::duration>(options_.retention);
  for (int batch = 0; batch < kPruneBatchesPerCall; ++batch) {
    if (store_.prune(ended_before, kPruneBatch) < kPruneBatch) break;
  }
  const std::lock_guard lock(change_mutex_);
  while (!unsaved_.empty()) save(Unsaved(unsaved_.begin()->second), store::Survives::power_loss);
}

}  // namespace stretchd::service::jobs
