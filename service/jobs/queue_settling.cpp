// What the Queue does when a task comes back.
#include "pipeline/io/job_paths.hpp"
#include "service/jobs/queue.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service {
namespace {

/// A live job that has run for this long has put its earlier faults behind it.
constexpr auto kSteadyRun = std::chrono::minutes(1);

/// Completes an attempt that was cut short while naming its outputs, and removes what any other left.
void salvage(const Record& record, const pipeline::Access& access, Outcome& outcome) {
  std::optional<config::Job> job;
  try {
    job = record.job();
    const bool cut_short = !record.receipt.empty() && outcome.kind != Outcome::Kind::failed;
    if (auto report = cut_short ? redeem_receipt(record.receipt, *job, access) : std::nullopt) {
      outcome = {.kind = Outcome::Kind::succeeded, .report = std::move(*report)};
    }
  } catch (const std::exception& error) {
    log::write(log::Level::warning, "cannot complete a job's outputs",
               {{"job_id", record.id}, {"detail", error.what()}});
  }
  if (!job) return;
  for (const std::string& run_id : {record.run_id(), join_run_id(record)})
    pipeline::remove_temporaries(*job, access, run_id);
}

void report_loss(const std::string& id, const Outcome& outcome, Metrics& metrics) {
  const std::string code = problem_field(outcome.problem, "code");
  metrics.count_fault(code);
  log::write(log::Level::warning, "job lost its worker",
             {{"job_id", id}, {"code", code}, {"detail", problem_field(outcome.problem, "detail")}});
}

}  // namespace

void Queue::settle(const Lease& lease, Outcome outcome) {
  using Kind = Outcome::Kind;
  if (outcome.kind == Kind::lost) report_loss(lease.record->id, outcome, metrics_);
  std::optional<Ending> ending;
  try {
    if (outcome.kind == Kind::succeeded && (lease.is_part || !outcome.result.empty())) {
      ending = absorb_result(lease, outcome.result);
    } else if (lease.is_part && outcome.kind != Kind::failed) {
      ending = retry_part(lease, std::move(outcome));
    } else {
      ending = Ending{std::move(outcome)};
    }
  } catch (const pipeline::Setback& setback) {
    ending = Ending{.setback = setback};
  } catch (const Error& error) {
    ending = Ending{Outcome::of(Kind::failed, error)};
  } catch (const std::exception& error) {
    ending = Ending{Outcome::of(Kind::failed, Error(kInternalError, error.what()))};
  }
  if (auto last = runs_.release(lease, std::move(ending))) conclude(lease.record->id, std::move(*last));
}

std::optional<Ending> Queue::absorb_result(const Lease& lease, const std::string& result) {
  const std::string& id = lease.record->id;
  StepResult given = read_result(result);
  if (const auto* setback = std::get_if<pipeline::Setback>(&given)) return Ending{.setback = *setback};
  if (lease.number) {
    auto& file = std::get<pipeline::PartFile>(given);
    cuts_.record(id, *lease.number, file);
    const std::optional<pipeline::Setback> misfit = runs_.finish_part(lease, std::move(file));
    return misfit ? std::optional(Ending{.setback = misfit}) : std::nullopt;
  }
  auto& cut = std::get<pipeline::Cut>(given);
  cut.job_id = id;  // No worker can make the daemon touch another job's folder.
  cuts_.adopt(cut);
  log::write(log::Level::info, "job cut", {{"job_id", id}, {"parts", std::ssize(cut.parts)}});
  runs_.adopt(lease, std::move(cut));
  return std::nullopt;
}

std::optional<Ending> Queue::retry_part(const Lease& lease, Outcome outcome) {
  if (lease.stop.stop_requested()) return std::nullopt;
  if (outcome.kind == Outcome::Kind::lost && runs_.count_fault(lease) >= kMaxFaults) {
    outcome.kind = Outcome::Kind::failed;
    return Ending{std::move(outcome)};
  }
  const std::lock_guard lock(change_mutex_);
  // The part needs a new run id. Parts that were lost together cost one attempt between them.
  if (Record record = *board_.find(lease.record->id); record.attempts == lease.record->attempts) {
    ++record.attempts;
    save_or_defer({std::move(record)}, Survives::process_death);
  }
  runs_.put_back(lease);
  return std::nullopt;
}

void Queue::conclude(const std::string& id, Ending ending) {
  using Kind = Outcome::Kind;
  Outcome& outcome = ending.outcome;
  Record record = *board_.find(id);
  if (outcome.kind == Kind::lost) {
    const Timestamp now = timestamp_now();
    if (record.kind == JobKind::live && now - record.started_at.value_or(now) > kSteadyRun) record.faults = 0;
    ++record.faults;
  }
  if (outcome.kind != Kind::succeeded) salvage(record, options_.access, outcome);
  record.receipt.clear();
  if (ending.setback) cuts_.note(id, *ending.setback);
  const bool failed = outcome.kind == Kind::failed || record.faults >= kMaxFaults;
  // Removing large files takes a while, so if it can be told now that the job ends, not under the lock.
  const bool ends = outcome.kind == Kind::succeeded || failed || runs_.canceled(id);
  if (ends) cuts_.forget(id);

  const std::lock_guard lock(change_mutex_);
  const bool canceled = runs_.erase(id);
  if (canceled && !ends) cuts_.forget(id);
  if (outcome.kind == Kind::succeeded) {
    record.report = std::move(outcome.report);
    end(std::move(record), JobState::succeeded);
  } else if (canceled) {
    end(std::move(record), JobState::canceled);
  } else if (failed) {
    record.error = std::move(outcome.problem);
    end(std::move(record), JobState::failed);
  } else {
    record.state = JobState::queued;
    record.progress = {};
    record.report = {};
    record.started_at.reset();
    log::write(log::Level::info, "job queued again", {{"job_id", id}});
    save_or_defer({std::move(record)}, Survives::process_death);
    runs_.wake();
  }
}

}  // namespace stretchd::service
