#include "service/jobs/scheduler.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "config/problem.hpp"
#include "pipeline/core/sleep.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/location.hpp"
#include "service/jobs/admission.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service::jobs {
namespace {

using store::JobKind;
using store::JobRecord;
using store::JobState;
using workers::Outcome;

/// A live job that has run for this long has its count of faults reset.
constexpr auto kFaultResetTime = std::chrono::minutes(1);

constexpr auto kDatabaseRetryInterval = std::chrono::milliseconds(500);

void report_loss(const std::string& id, const Outcome& outcome, telemetry::Metrics& metrics) {
  const std::string code = config::problem_field(outcome.problem, "code");
  metrics.count_fault(code);
  log::write(log::Level::warning, "job lost its worker",
             {{"job_id", id}, {"code", code}, {"detail", config::problem_field(outcome.problem, "detail")}});
}

std::string timeout_problem(const JobRecord& record, double timeout_seconds) {
  const bool own = record.scheduling.timeout_seconds == timeout_seconds;
  const Error error(pipeline::kJobTimeout,
                    fmt::format("The job ran for longer than {:g} seconds. Check that its input and outputs keep up, "
                                "or raise {}.",
                                timeout_seconds, own ? "its `timeout`" : "--job-timeout"),
                    own ? "/timeout" : "");
  return config::json_text(config::problem_json(error));
}

}  // namespace

Scheduler::Scheduler(store::Store& store, ActiveJobs& active_jobs, JobWriter& writer, Troubles& troubles,
                     telemetry::Metrics& metrics, SchedulerOptions options)
    : store_(store),
      active_jobs_(active_jobs),
      writer_(writer),
      troubles_(troubles),
      metrics_(metrics),
      options_(std::move(options)) {
  load_jobs(JobState::queued);
  load_jobs(JobState::running);
  for (const std::string& id : store_.jobs_with_chunk_plans()) {
    if (!active_jobs_.find(id)) chunks_.remove(id);  // The job ended while the media folder hung.
  }
}

void Scheduler::load_jobs(JobState state) {
  for (std::optional<std::int64_t> before = INT64_MAX; before;) {
    store::JobPage page = store_.list({.state = state, .before_sequence = *before});
    before = page.next_before_sequence;
    for (JobRecord& record : page.jobs) {
      const std::string id = record.id;
      AttemptEnd attempt_end;
      if (record.ended()) attempt_end.outcome = {.kind = Outcome::Kind::failed, .problem = record.error};  // Damaged.
      try {
        prepare_scheduling(record, record.job(), options_.access);
      } catch (const Error& error) {
        if (!record.ended()) attempt_end.outcome = Outcome::of(Outcome::Kind::failed, error);
      }
      record.state = attempt_end.outcome.kind == Outcome::Kind::failed ? JobState::running : state;
      const bool has_attempt = record.state == JobState::running;
      active_jobs_.put(std::move(record));
      if (has_attempt) end_attempt(id, std::move(attempt_end));
    }
  }
}

std::size_t Scheduler::startable(JobKind kind, std::size_t ready_steps) const {
  const std::size_t jobs = closed_ ? 0 : active_jobs_.ready(kind);
  if (kind == JobKind::live) return jobs;  // A broadcast that has lost its worker must not wait for a disk.
  return troubles_.pause_file_jobs() ? 0 : jobs + ready_steps;
}

std::size_t Scheduler::ready(JobKind kind) const { return startable(kind, running_.ready_steps()); }

bool Scheduler::await_ready(JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const {
  return running_.await(time, stop, [&](std::size_t steps) { return startable(kind, steps) > 0; });
}

std::optional<Assignment> Scheduler::take(JobKind kind) {
  const std::lock_guard lock(writer_.mutex());
  if (kind == JobKind::file && troubles_.pause_file_jobs()) return std::nullopt;
  const JobRecordPtr next = closed_ ? nullptr : active_jobs_.next(kind);
  if (auto step = kind == JobKind::file ? running_.take_step(next.get()) : std::nullopt) return step;
  try {
    return next ? start(*next) : std::nullopt;
  } catch (const Error& error) {
    troubles_.set(Trouble::database, error.what());
    return std::nullopt;
  }
}

double Scheduler::timeout_of(const JobRecord& record) const {
  const double own = record.scheduling.timeout_seconds.value_or(std::numeric_limits<double>::infinity());
  return record.kind == JobKind::live ? own : std::min(own, options_.job_timeout_seconds);
}

std::optional<Assignment> Scheduler::start(const JobRecord& queued) {
  JobRecord record = writer_.load(queued);
  if (record.ended()) {
    writer_.end(std::move(record), JobState::failed);
    return std::nullopt;
  }
  record.state = JobState::running;
  record.started_at = report::timestamp_now();
  record.scheduling.failed_probes = media_.failed_probes();
  ++record.attempts;
  if (record.kind == JobKind::live) {
    writer_.update(record);
  } else {
    store_.check_free_space();
    writer_.update_or_throw(record, store::Survives::process_death);
  }
  if (record.attempts == 1) metrics_.count_started(report::seconds_between(record.created_at, *record.started_at));
  log::write(log::Level::info, "job started", {{"job_id", record.id}, {"attempt", record.attempts}});
  pipeline::jobs::chunks::ChunkOptions chunking{record.id, options_.chunking.chunk_seconds,
                                                options_.chunking.workers()};
  chunks_.restore(chunking);
  return Assignment{active_jobs_.find(record.id), running_.begin(record, timeout_of(record), RunningJobs::Clock::now()),
                    record.run_id(), workers::first_step(chunking)};
}

void Scheduler::set_progress(const Assignment& assignment, const pipeline::Progress& progress) {
  if (progress.live) hold_recordings(assignment.record->id, progress.live->report);
  running_.set_progress(assignment, progress);
}

/// A live job that restarts records under a new name, which needs one writer as much as the name in its document.
void Scheduler::hold_recordings(const std::string& id, const pipeline::Report& report) {
  const JobRecordPtr before = active_jobs_.find(id);
  for (const pipeline::OutputReport& output : report.outputs) {
    const bool is_new = std::ranges::count(before->report.outputs, output.url, &pipeline::OutputReport::url) == 0;
    if (is_new && pipeline::storage::is_path(output.url)) {
      active_jobs_.add_output(id, file_key(options_.access, output.url));
    }
  }
}

/// Repeats `save` until the database takes it, so that finished work is not lost to a full disk. Returns false if the
/// task is stopped first.
bool Scheduler::save_patiently(const std::function<void()>& save, const std::stop_token& stop) {
  do {
    try {
      save();
      return true;
    } catch (const Error& error) {
      troubles_.set(Trouble::database, error.what());
    }
  } while (pipeline::sleep_unless_stopped(kDatabaseRetryInterval, stop));
  return false;
}

bool Scheduler::begin_commit(const Assignment& assignment, const std::string& commit_record) {
  bool canceled = false;
  const auto save = [&] {
    const std::lock_guard lock(writer_.mutex());
    canceled = running_.status(assignment.record->id).canceled;
    if (canceled) return;
    JobRecord record = *active_jobs_.find(assignment.record->id);
    record.commit_record = commit_record;
    writer_.update_or_throw(std::move(record), store::Survives::power_loss);
  };
  return save_patiently(save, assignment.stop) && !canceled;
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
    if (!save_patiently([&] { chunks_.save_part(id, *assignment.step_index, file); }, assignment.stop)) return {};
    const std::optional<pipeline::jobs::file::RestartRequest> bad_seam =
        running_.finish_part(assignment, std::move(file));
    return bad_seam ? std::optional(AttemptEnd{.restart = bad_seam}) : std::nullopt;
  }
  auto& chunk_plan = std::get<pipeline::jobs::chunks::ChunkPlan>(given);
  chunk_plan.job_id = id;  // A compromised worker must not reach another job's folder.
  std::optional<pipeline::jobs::file::RestartRequest> restart;
  if (!save_patiently([&] { restart = chunks_.save_plan(chunk_plan); }, assignment.stop)) return {};
  if (restart) return AttemptEnd{.restart = restart};
  log::write(log::Level::info, "job split into chunks", {{"job_id", id}, {"parts", std::ssize(chunk_plan.parts)}});
  running_.set_chunk_plan(assignment, std::move(chunk_plan));
  return std::nullopt;
}

std::optional<AttemptEnd> Scheduler::retry_part(const Assignment& assignment, Outcome outcome) {
  if (assignment.stop.stop_requested()) return std::nullopt;
  // The whole job goes back to the queue, where it can let others pass. It keeps its finished parts.
  if (outcome.kind == Outcome::Kind::postponed) return AttemptEnd{std::move(outcome)};
  if (outcome.kind == Outcome::Kind::lost) {
    if (cleanup_.media_caused(*assignment.record, outcome, [&] { return assignment.stop.stop_requested(); })) {
      outcome.kind = Outcome::Kind::postponed;
    } else if (running_.count_fault(assignment) >= kMaxFaults) {
      outcome.kind = Outcome::Kind::failed;
      return AttemptEnd{std::move(outcome)};
    }
  }
  const std::lock_guard lock(writer_.mutex());
  // Parts that were lost together count as one attempt.
  JobRecord record = *active_jobs_.find(assignment.record->id);
  if (!outcome.blames_machine() && record.attempts == assignment.record->attempts) {
    ++record.attempts;
    writer_.update(std::move(record));
  }
  running_.requeue_part(assignment);
  return std::nullopt;
}

/// Where --media and --data share a disk, a full one stops the outputs as well.
bool Scheduler::failed_for_full_database_disk(const Outcome& outcome) const {
  if (config::problem_field(outcome.problem, "code") != pipeline::storage::kDiskFull.code) return false;
  try {
    store_.check_free_space();
    return false;
  } catch (const Error& error) {
    troubles_.set(Trouble::database, error.what());
    return true;
  }
}

void Scheduler::end_attempt(const std::string& id, AttemptEnd attempt_end) {
  using Kind = Outcome::Kind;
  JobRecord record = *active_jobs_.find(id);
  Outcome outcome = attempt_end.outcome;
  if (outcome.kind != Kind::succeeded && outcome.kind != Kind::not_started) {
    // Whether a commit took place can be told only from the media folder.
    const auto ends_anyway = [&] { return record.commit_record.empty() && running_.status(id).must_end(); };
    auto settled =
        cleanup_.after_attempt(record, std::move(attempt_end), [&] { return interrupted_ || ends_anyway(); });
    if (!settled && !ends_anyway()) return;  // The job stays `running`, and the next daemon recovers it.
    if (settled) outcome = std::move(*settled);
  }
  record.commit_record.clear();
  if (outcome.kind == Kind::failed && failed_for_full_database_disk(outcome)) outcome.kind = Kind::postponed;
  if (outcome.kind == Kind::lost) {
    const report::Timestamp now = report::timestamp_now();
    if (record.kind == JobKind::live && now - record.started_at.value_or(now) > kFaultResetTime) record.faults = 0;
    if (++record.faults >= kMaxFaults) outcome.kind = Kind::failed;
  }

  const bool ends = outcome.kind == Kind::succeeded || outcome.kind == Kind::failed;
  if (!ends) {
    const std::lock_guard lock(writer_.mutex());
    if (running_.erase_unless_ending(record)) return requeue(std::move(record), outcome);
  }
  cleanup_.after_job(record, outcome.kind == Kind::succeeded);  // This can be slow, so the lock is not held.
  const std::lock_guard lock(writer_.mutex());
  const RunStatus status = running_.erase(id);
  if (outcome.kind == Kind::succeeded) {
    record.report = std::move(outcome.report);
    writer_.end(std::move(record), JobState::succeeded);
  } else if (status.canceled) {
    writer_.end(std::move(record), JobState::canceled);
  } else {
    record.error = ends ? std::move(outcome.problem) : timeout_problem(record, timeout_of(record));
    writer_.end(std::move(record), JobState::failed);
  }
  running_.wake();  // Another job may have waited for its outputs.
}

void Scheduler::requeue(JobRecord record, const Outcome& outcome) {
  // A live job knows from its count of attempts that it may have recordings to keep, so its first one always counts.
  const bool began_live = record.kind == JobKind::live && outcome.kind != Outcome::Kind::not_started;
  if (outcome.blames_machine() && !(began_live && record.attempts == 1)) --record.attempts;
  if (outcome.kind == Outcome::Kind::postponed) ++record.scheduling.postponements;
  record.state = JobState::queued;
  record.progress = {};
  record.report = {};
  record.started_at.reset();
  log::write(log::Level::info, "job queued again", {{"job_id", record.id}});
  writer_.update(std::move(record));
  running_.wake();
}

void Scheduler::cancel(const std::string& id) {
  // First try without the lock, which a slow write may hold.
  RunningJobs::StopResult stop_result = running_.cancel(id);
  if (stop_result == RunningJobs::StopResult::not_running) {
    const std::lock_guard lock(writer_.mutex());
    stop_result = running_.cancel(id);
    const JobRecordPtr queued = stop_result == RunningJobs::StopResult::not_running ? active_jobs_.find(id) : nullptr;
    if (queued && !queued->ended()) {
      const JobRecord record = writer_.load(*queued);
      cleanup_.after_job(record, false);  // First, because no later daemon tidies up after a job that has ended.
      writer_.end(record, JobState::canceled);
      running_.wake();
    }
  }
  if (stop_result == RunningJobs::StopResult::stopped) end_attempt(id, {});
}

void Scheduler::enforce_timeouts(RunningJobs::Clock::time_point now) {
  for (const std::string& id : running_.charge_time(now, troubles_.pause_file_jobs())) end_attempt(id, {});
}

void Scheduler::interrupt() {
  interrupted_ = true;
  std::unique_lock lock(writer_.mutex());
  const std::vector<std::string> idle = running_.interrupt();
  lock.unlock();
  for (const std::string& id : idle) end_attempt(id, {});
}

}  // namespace stretchd::service::jobs
