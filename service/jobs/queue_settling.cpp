// What the Queue does when a task comes back.
#include "config/problem.hpp"
#include "pipeline/io/job_paths.hpp"
#include "service/jobs/queue.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service::jobs {
namespace {

/// A live job that has run for this long has put its earlier faults behind it.
constexpr auto kFaultResetTime = std::chrono::minutes(1);

/// Completes an attempt that was cut short while naming its outputs, and removes what any other left.
void recover_outputs(const store::JobRecord& record, const pipeline::Access& access, workers::Outcome& outcome) {
  std::optional<config::Job> job;
  try {
    job = record.job();
    const bool interrupted = !record.commit_record.empty() && outcome.kind != workers::Outcome::Kind::failed;
    if (auto report = interrupted ? workers::recover_commit(record.commit_record, *job, access) : std::nullopt) {
      outcome = {.kind = workers::Outcome::Kind::succeeded, .report = std::move(*report)};
    }
  } catch (const std::exception& error) {
    log::write(log::Level::warning, "cannot complete a job's outputs",
               {{"job_id", record.id}, {"detail", error.what()}});
  }
  if (!job) return;
  for (const std::string& run_id : {record.run_id(), join_run_id(record)})
    pipeline::remove_temporaries(*job, access, run_id);
}

void report_loss(const std::string& id, const workers::Outcome& outcome, telemetry::Metrics& metrics) {
  const std::string code = config::problem_field(outcome.problem, "code");
  metrics.count_fault(code);
  log::write(log::Level::warning, "job lost its worker",
             {{"job_id", id}, {"code", code}, {"detail", config::problem_field(outcome.problem, "detail")}});
}

}  // namespace

void Queue::finish_task(const Assignment& assignment, workers::Outcome outcome) {
  using Kind = workers::Outcome::Kind;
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
  } catch (const pipeline::Setback& restart) {
    attempt_end = AttemptEnd{.restart = restart};
  } catch (const Error& error) {
    attempt_end = AttemptEnd{workers::Outcome::of(Kind::failed, error)};
  } catch (const std::exception& error) {
    attempt_end = AttemptEnd{workers::Outcome::of(Kind::failed, Error(kInternalError, error.what()))};
  }
  if (auto last = running_.release(assignment, std::move(attempt_end)))
    end_attempt(assignment.record->id, std::move(*last));
}

std::optional<AttemptEnd> Queue::handle_step_result(const Assignment& assignment, const std::string& result) {
  const std::string& id = assignment.record->id;
  workers::StepResult given = workers::read_result(result);
  if (const auto* restart = std::get_if<pipeline::Setback>(&given)) return AttemptEnd{.restart = *restart};
  if (assignment.step_index) {
    auto& file = std::get<pipeline::PartFile>(given);
    chunks_.save_part(id, *assignment.step_index, file);
    const std::optional<pipeline::Setback> bad_seam = running_.finish_part(assignment, std::move(file));
    return bad_seam ? std::optional(AttemptEnd{.restart = bad_seam}) : std::nullopt;
  }
  auto& chunk_plan = std::get<pipeline::Cut>(given);
  chunk_plan.job_id = id;  // No worker can make the daemon touch another job's folder.
  chunks_.save_plan(chunk_plan);
  log::write(log::Level::info, "job cut", {{"job_id", id}, {"parts", std::ssize(chunk_plan.parts)}});
  running_.set_chunk_plan(assignment, std::move(chunk_plan));
  return std::nullopt;
}

std::optional<AttemptEnd> Queue::retry_part(const Assignment& assignment, workers::Outcome outcome) {
  if (assignment.stop.stop_requested()) return std::nullopt;
  if (outcome.kind == workers::Outcome::Kind::lost && running_.count_fault(assignment) >= kMaxFaults) {
    outcome.kind = workers::Outcome::Kind::failed;
    return AttemptEnd{std::move(outcome)};
  }
  const std::lock_guard lock(change_mutex_);
  // The part needs a new run id. Parts that were lost together cost one attempt between them.
  if (store::JobRecord record = *active_jobs_.find(assignment.record->id);
      record.attempts == assignment.record->attempts) {
    ++record.attempts;
    save_or_defer({std::move(record)}, store::Survives::process_death);
  }
  running_.requeue_part(assignment);
  return std::nullopt;
}

void Queue::end_attempt(const std::string& id, AttemptEnd attempt_end) {
  using Kind = workers::Outcome::Kind;
  workers::Outcome& outcome = attempt_end.outcome;
  store::JobRecord record = *active_jobs_.find(id);
  if (outcome.kind == Kind::lost) {
    const report::Timestamp now = report::timestamp_now();
    if (record.kind == store::JobKind::live && now - record.started_at.value_or(now) > kFaultResetTime)
      record.faults = 0;
    ++record.faults;
  }
  if (outcome.kind != Kind::succeeded) recover_outputs(record, options_.access, outcome);
  record.commit_record.clear();
  if (attempt_end.restart) chunks_.record_restart(id, *attempt_end.restart);
  const bool failed = outcome.kind == Kind::failed || record.faults >= kMaxFaults;
  // Removing large files takes a while, so if it can be told now that the job ends, not under the lock.
  const bool ends = outcome.kind == Kind::succeeded || failed || running_.canceled(id);
  if (ends) chunks_.remove(id);

  const std::lock_guard lock(change_mutex_);
  const bool canceled = running_.erase(id);
  if (canceled && !ends) chunks_.remove(id);
  if (outcome.kind == Kind::succeeded) {
    record.report = std::move(outcome.report);
    end(std::move(record), store::JobState::succeeded);
  } else if (canceled) {
    end(std::move(record), store::JobState::canceled);
  } else if (failed) {
    record.error = std::move(outcome.problem);
    end(std::move(record), store::JobState::failed);
  } else {
    record.state = store::JobState::queued;
    record.progress = {};
    record.report = {};
    record.started_at.reset();
    log::write(log::Level::info, "job queued again", {{"job_id", id}});
    save_or_defer({std::move(record)}, store::Survives::process_death);
    running_.wake();
  }
}

}  // namespace stretchd::service::jobs
