#include "service/jobs/scheduler.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"
#include "pipeline/package/recovery.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service::jobs {
namespace {

using store::JobKind;
using store::JobRecord;
using store::JobState;
using workers::Outcome;

/// A live job that has run for this long has its count of faults reset.
constexpr auto kFaultResetTime = std::chrono::minutes(1);

JobRecord with_kind(JobRecord stored) {
  const auto spec = config::Json::parse(stored.spec, nullptr, false);
  if (spec.contains("input") && spec["input"].contains("live")) stored.kind = JobKind::live;
  return stored;
}

/// Cleans up after an attempt that did not succeed. If it was interrupted while committing its outputs, the commit is
/// completed and `outcome` becomes a success. Any temporary files that remain are removed.
void recover_outputs(const JobRecord& record, const pipeline::Access& access, Outcome& outcome) {
  std::optional<config::Job> job;
  try {
    job = record.job();
    const bool interrupted = !record.commit_record.empty() && outcome.kind != Outcome::Kind::failed;
    if (auto report = interrupted ? workers::recover_commit(record.commit_record, *job, access) : std::nullopt) {
      outcome = {.kind = Outcome::Kind::succeeded, .report = std::move(*report)};
    }
  } catch (const std::exception& error) {
    log::write(log::Level::warning, "cannot complete a job's outputs",
               {{"job_id", record.id}, {"detail", error.what()}});
  }
  if (!job) return;
  for (const std::string& run_id : {record.run_id(), join_run_id(record)}) {
    pipeline::package::remove_staged_outputs(*job, access, run_id);
  }
}

void report_loss(const std::string& id, const Outcome& outcome, telemetry::Metrics& metrics) {
  const std::string code = config::problem_field(outcome.problem, "code");
  metrics.count_fault(code);
  log::write(log::Level::warning, "job lost its worker",
             {{"job_id", id}, {"code", code}, {"detail", config::problem_field(outcome.problem, "detail")}});
}

}  // namespace

Scheduler::Scheduler(store::Store& store, ActiveJobs& active_jobs, JobWriter& writer, telemetry::Metrics& metrics,
                     pipeline::Access access, ChunkingOptions chunking)
    : active_jobs_(active_jobs),
      writer_(writer),
      metrics_(metrics),
      access_(std::move(access)),
      chunking_(std::move(chunking)),
      chunks_(store, access_) {
  for (JobRecord& record : store.list({.state = JobState::queued})) {
    active_jobs_.put(with_kind(std::move(record)));
  }
  for (const JobRecord& record : store.list({.state = JobState::running})) {
    active_jobs_.put(with_kind(record));
    end_attempt(record.id, {});
  }
}

std::size_t Scheduler::ready(JobKind kind) const {
  return startable(kind) + (kind == JobKind::file ? running_.ready_steps() : 0);
}

bool Scheduler::await_ready(JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const {
  return running_.await(time, stop,
                        [&](std::size_t steps) { return startable(kind) > 0 || (kind == JobKind::file && steps > 0); });
}

std::optional<Assignment> Scheduler::take(JobKind kind) {
  const std::lock_guard lock(writer_.mutex());
  const JobRecordPtr next = closed_ ? nullptr : active_jobs_.next(kind);
  if (auto step = kind == JobKind::file ? running_.take_step(next.get()) : std::nullopt) return step;
  return next ? std::optional(start(*next)) : std::nullopt;
}

Assignment Scheduler::start(JobRecord record) {
  record.state = JobState::running;
  record.started_at = report::timestamp_now();
  ++record.attempts;
  if (record.attempts == 1) metrics_.count_started(report::seconds_between(record.created_at, *record.started_at));
  log::write(log::Level::info, "job started", {{"job_id", record.id}, {"attempt", record.attempts}});
  writer_.update(record);
  pipeline::jobs::chunks::ChunkOptions chunking{record.id, chunking_.chunk_seconds, chunking_.workers()};
  if (record.attempts > 1) chunks_.restore(chunking);
  return {active_jobs_.find(record.id), running_.begin(record), record.run_id(), workers::first_step(chunking)};
}

bool Scheduler::begin_commit(const std::string& id, const std::string& commit_record) {
  const std::lock_guard lock(writer_.mutex());
  if (running_.canceled(id)) return false;
  JobRecord record = *active_jobs_.find(id);
  record.commit_record = commit_record;
  writer_.update_durably(std::move(record));
  return true;
}

void Scheduler::finish_task(const Assignment& assignment, Outcome outcome) {
  using Kind = Outcome::Kind;
  if (outcome.kind == Kind::lost) report_loss(assignment.record->id, outcome, metrics_);
  std::optional<AttemptEnd> attempt_end;
  try {
    if (outcome.kind == Kind::succeeded && (assignment.is_part || !outcome.result.empty())) {
      attempt_end = handle_step_result(assignment, outcome.result);
    } else if (assignment.is_part && outcome.kind != Kind::failed) {
      attempt_end = retry_part(assignment, std::move(outcome));
    } else {
      attempt_end = AttemptEnd{std::move(outcome)};
    }

  } catch (const Error& error) {
    attempt_end = AttemptEnd{Outcome::of(Kind::failed, error)};
  } catch (const std::exception& error) {
    attempt_end = AttemptEnd{Outcome::of(Kind::failed, Error(kInternalError, error.what()))};
  }
  if (auto last = running_.release(assignment, std::move(attempt_end))) {
    end_attempt(assignment.record->id, std::move(*last));
  }
}

std::optional<AttemptEnd> Scheduler::handle_step_result(const Assignment& assignment, const std::string& result) {
  const std::string& id = assignment.record->id;
  workers::StepResult given = workers::read_result(result);
  if (const auto* restart = std::get_if<pipeline::jobs::file::RestartRequest>(&given))
    return AttemptEnd{.restart = *restart};
  if (assignment.step_index) {
    auto& file = std::get<pipeline::jobs::chunks::PartFile>(given);
    chunks_.save_part(id, *assignment.step_index, file);
    const std::optional<pipeline::jobs::file::RestartRequest> bad_seam =
        running_.finish_part(assignment, std::move(file));
    return bad_seam ? std::optional(AttemptEnd{.restart = bad_seam}) : std::nullopt;
  }
  auto& chunk_plan = std::get<pipeline::jobs::chunks::ChunkPlan>(given);
  chunk_plan.job_id = id;  // A compromised worker must not reach another job's folder.
  if (const auto restart = chunks_.save_plan(chunk_plan)) return AttemptEnd{.restart = restart};
  log::write(log::Level::info, "job split into chunks", {{"job_id", id}, {"parts", std::ssize(chunk_plan.parts)}});
  running_.set_chunk_plan(assignment, std::move(chunk_plan));
  return std::nullopt;
}

std::optional<AttemptEnd> Scheduler::retry_part(const Assignment& assignment, Outcome outcome) {
  if (assignment.stop.stop_requested()) return std::nullopt;
  if (outcome.kind == Outcome::Kind::lost && running_.count_fault(assignment) >= kMaxFaults) {
    outcome.kind = Outcome::Kind::failed;
    return AttemptEnd{std::move(outcome)};
  }
  const std::lock_guard lock(writer_.mutex());
  // The retry needs a new run id, so the attempt count goes up. Parts that were lost together raise it only once.
  if (JobRecord record = *active_jobs_.find(assignment.record->id); record.attempts == assignment.record->attempts) {
    ++record.attempts;
    writer_.update(std::move(record));
  }
  running_.requeue_part(assignment);
  return std::nullopt;
}

void Scheduler::end_attempt(const std::string& id, AttemptEnd attempt_end) {
  using Kind = Outcome::Kind;
  Outcome& outcome = attempt_end.outcome;
  JobRecord record = *active_jobs_.find(id);
  if (outcome.kind == Kind::lost) {
    const report::Timestamp now = report::timestamp_now();
    if (record.kind == JobKind::live && now - record.started_at.value_or(now) > kFaultResetTime) record.faults = 0;
    ++record.faults;
  }
  if (outcome.kind != Kind::succeeded) recover_outputs(record, access_, outcome);
  record.commit_record.clear();
  if (attempt_end.restart) chunks_.record_restart(id, *attempt_end.restart);
  const bool failed = outcome.kind == Kind::failed || record.faults >= kMaxFaults;
  // Removing large files is slow, so do it before taking the lock if it is already known that the job ends.
  const bool ends = outcome.kind == Kind::succeeded || failed || running_.canceled(id);
  if (ends) chunks_.remove(id);

  const std::lock_guard lock(writer_.mutex());
  const bool canceled = running_.erase(id);
  if (canceled && !ends) chunks_.remove(id);
  if (outcome.kind == Kind::succeeded) {
    record.report = std::move(outcome.report);
    writer_.end(std::move(record), JobState::succeeded);
  } else if (canceled) {
    writer_.end(std::move(record), JobState::canceled);
  } else if (failed) {
    record.error = std::move(outcome.problem);
    writer_.end(std::move(record), JobState::failed);
  } else {
    record.state = JobState::queued;
    record.progress = {};
    record.report = {};
    record.started_at.reset();
    log::write(log::Level::info, "job queued again", {{"job_id", id}});
    writer_.update(std::move(record));
    running_.wake();
  }
}

void Scheduler::cancel(const std::string& id) {
  // First try without the lock, which a slow write may hold.
  RunningJobs::StopResult stop_result = running_.cancel(id);
  if (stop_result == RunningJobs::StopResult::not_running) {
    const std::lock_guard lock(writer_.mutex());
    stop_result = running_.cancel(id);
    const JobRecordPtr record = stop_result == RunningJobs::StopResult::not_running ? active_jobs_.find(id) : nullptr;
    if (record && !record->ended()) {
      chunks_.remove(id);
      writer_.end(*record, JobState::canceled);
    }
  }
  if (stop_result == RunningJobs::StopResult::stopped) end_attempt(id, {});
}

void Scheduler::interrupt() {
  std::unique_lock lock(writer_.mutex());
  const std::vector<std::string> idle = running_.interrupt();
  lock.unlock();
  for (const std::string& id : idle) end_attempt(id, {});
}

}  // namespace stretchd::service::jobs
