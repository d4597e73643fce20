#include "service/jobs/queue.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/redact.hpp"
#include "pipeline/check.hpp"
#include "pipeline/io/job_paths.hpp"
#include "service/crypto.hpp"
#include "service/telemetry/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/event.hpp"
#include "service/workers/receipt.hpp"
#include "service/workers/steps.hpp"

namespace stretchd::service {
namespace {

/// Small enough that pruning never holds up a submission for long.
constexpr int kPruneBatch = 200;
constexpr int kPruneBatchesPerCall = 25;
/// A live job that has run for this long has put its earlier faults behind it.
constexpr auto kSteadyRun = std::chrono::minutes(1);

Error not_found() {
  return {kJobNotFound, "No job has this id. It may have been deleted, or pruned after --retention."};
}

double seconds_between(Timestamp from, Timestamp to) { return std::chrono::duration<double>(to - from).count(); }

std::string problem_field(const std::string& problem, const char* name) {
  const auto parsed = config::Json::parse(problem, nullptr, false);
  return parsed.contains(name) && parsed[name].is_string() ? parsed[name].get<std::string>() : "";
}

Record with_kind(Record stored) {
  const auto spec = config::Json::parse(stored.spec, nullptr, false);
  if (spec.contains("input") && spec["input"].contains("live")) stored.kind = JobKind::live;
  return stored;
}

Record new_record(const config::Job& job, const std::string& idempotency_key) {
  Record record;
  record.id = to_hex(random_bytes(12));
  record.priority = job.priority;
  record.kind = job.input.live ? JobKind::live : JobKind::file;
  record.document = config::json_text(config::job_to_json(job));
  record.spec = config::json_text(config::redacted_job_json(job));
  record.idempotency_key = idempotency_key;
  if (!idempotency_key.empty()) record.digest = to_hex(sha256(record.document));
  return record;
}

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

void log_end(const Record& record) {
  if (record.state == JobState::failed) {
    log::write(log::Level::warning, "job failed",
               {{"job_id", record.id},
                {"code", problem_field(record.error, "code")},
                {"detail", problem_field(record.error, "detail")}});
    return;
  }
  const Timestamp now = timestamp_now();
  log::write(log::Level::info, fmt::format("job {}", state_name(record.state)),
             {{"job_id", record.id},
              {"frames", record.progress.frames},
              {"seconds", seconds_between(record.started_at.value_or(now), now)}});
}

}  // namespace

Queue::Queue(Store& store, Board& board, Metrics& metrics, QueueOptions options)
    : store_(store), board_(board), metrics_(metrics), options_(std::move(options)) {
  for (Record& record : store_.list({.state = JobState::queued})) board_.post(with_kind(std::move(record)));
  for (const Record& record : store_.list({.state = JobState::running})) {
    board_.post(with_kind(record));
    conclude(record.id, {});
  }
}

std::optional<Record> Queue::replay(const Record& wanted) {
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
  Record record = new_record(job, idempotency_key);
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
  if (board_.queued() >= options_.max_queued) {
    throw Error(kQueueFull,
                fmt::format("The queue holds its limit of {} jobs. Submit again later, or raise --max-queue.",
                            options_.max_queued));
  }
  record.created_at = timestamp_now();
  record.sequence = store_.insert(record);
  metrics_.count_submitted();
  log::write(log::Level::info, "job accepted", {{"job_id", record.id}, {"input", config::redact_url(job.input.url)}});
  board_.post(record);
  runs_.wake();
  return {std::move(record), false};
}

void Queue::cancel(const std::string& id) {
  Runs::Stopping stopping = runs_.cancel(id);  // Without waiting for a write that may be slow.
  if (stopping == Runs::Stopping::not_running) {
    const std::lock_guard lock(change_mutex_);
    stopping = runs_.cancel(id);
    const RecordPtr record = stopping == Runs::Stopping::not_running ? board_.find(id) : nullptr;
    if (record && !record->ended()) {
      cuts_.forget(id);
      end(*record, JobState::canceled);
    }
  }
  if (stopping == Runs::Stopping::done) conclude(id, {});
}

void Queue::remove(const std::string& id) {
  const std::lock_guard lock(change_mutex_);
  if (const auto record = board_.find(id); record && !record->ended()) {
    throw Error(kJobNotEnded, fmt::format("The job is {}. Cancel it first, with POST /v1/jobs/{}/cancel.",
                                          state_name(record->state), id));
  }
  if (const auto unsaved = unsaved_.find(id); unsaved != unsaved_.end()) {
    save(Unsaved(unsaved->second), Survives::process_death);
  }
  if (!store_.remove(id)) throw not_found();
  log::write(log::Level::info, "job deleted", {{"job_id", id}});
}

std::shared_ptr<Watch> Queue::watch(const std::string& id, std::function<void()> wake) {
  if (auto watch = board_.watch(id, wake)) return watch;
  auto record = store_.find(id);
  if (!record) throw not_found();
  if (auto watch = record->ended() ? nullptr : board_.watch(id, wake)) return watch;  // It is only just accepted.
  return std::make_shared<Watch>(std::make_shared<const Record>(std::move(*record)), std::move(wake));
}

std::vector<Record> Queue::list(const JobFilter& filter) {
  std::vector<Record> records = store_.list(filter);
  for (Record& record : records) {
    const auto live = record.ended() ? nullptr : board_.find(record.id);
    if (live && (!filter.state || live->state == filter.state)) record = *live;
  }
  return records;
}

std::size_t Queue::ready(JobKind kind) const {
  return startable(kind) + (kind == JobKind::file ? runs_.ready_steps() : 0);
}

bool Queue::await_ready(JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const {
  return runs_.await(time, stop,
                     [&](std::size_t steps) { return startable(kind) > 0 || (kind == JobKind::file && steps > 0); });
}

std::optional<Lease> Queue::take(JobKind kind) {
  const std::lock_guard lock(change_mutex_);
  const RecordPtr next = closed_ ? nullptr : board_.next(kind);
  if (auto step = kind == JobKind::file ? runs_.take_step(next.get()) : std::nullopt) return step;
  return next ? std::optional(start(*next)) : std::nullopt;
}

Lease Queue::start(Record record) {
  record.state = JobState::running;
  record.started_at = timestamp_now();
  ++record.attempts;
  if (record.attempts == 1) metrics_.count_started(seconds_between(record.created_at, *record.started_at));
  log::write(log::Level::info, "job started", {{"job_id", record.id}, {"attempt", record.attempts}});
  save_or_defer({record}, Survives::process_death);
  pipeline::CutOptions cutting{record.id, options_.chunk_seconds, options_.workers()};
  if (record.attempts > 1) cuts_.recall(cutting);
  return {board_.find(record.id), runs_.begin(record), record.run_id(), first_step(cutting)};
}

bool Queue::begin_finishing(const std::string& id, const std::string& receipt) {
  const std::lock_guard lock(change_mutex_);
  if (runs_.canceled(id)) return false;
  Record record = *board_.find(id);
  record.receipt = receipt;
  save({record}, Survives::power_loss);
  board_.post(std::move(record));
  return true;
}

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

void Queue::end(Record record, JobState state) {
  record.state = state;
  record.finished_at = timestamp_now();
  if (state != JobState::succeeded) record.progress.eta_seconds.reset();
  auto delivery = delivery_for(record);
  record.document.clear();
  metrics_.count_ended(state_name(state));
  log_end(record);
  // Were a success lost with the power, the receipt would bring it back.
  save_or_defer({std::move(record), std::move(delivery)},
                state == JobState::succeeded ? Survives::process_death : Survives::power_loss);
}

void Queue::save(const Unsaved& change, Survives survives) {
  store_.update(change.record, survives, change.delivery);
  unsaved_.erase(change.record.id);
  if (change.record.ended()) {
    board_.post(change.record);
    board_.erase(change.record.id);
  }
  if (change.delivery) options_.on_delivery();
}

/// A job must be able to end, and say why, even when the database's disk is full.
void Queue::save_or_defer(const Unsaved& change, Survives survives) {
  try {
    save(change, survives);
    if (change.record.ended()) return;
  } catch (const Error& error) {
    log::write(log::Level::error, "cannot save a job; will try again",
               {{"job_id", change.record.id}, {"detail", error.what()}});
    unsaved_.insert_or_assign(change.record.id, change);
  }
  board_.post(change.record);
}

void Queue::interrupt() {
  std::unique_lock lock(change_mutex_);
  const std::vector<std::string> idle = runs_.interrupt();
  lock.unlock();
  for (const std::string& id : idle) conclude(id, {});
}

void Queue::tidy() {
  const auto ended_before = timestamp_now() - std::chrono::duration_cast<Timestamp::duration>(options_.retention);
  for (int batch = 0; batch < kPruneBatchesPerCall; ++batch) {
    if (store_.prune(ended_before, kPruneBatch) < kPruneBatch) break;
  }
  const std::lock_guard lock(change_mutex_);
  while (!unsaved_.empty()) save(Unsaved(unsaved_.begin()->second), Survives::power_loss);
}

}  // namespace stretchd::service
