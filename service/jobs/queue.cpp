#include "service/jobs/queue.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/redact.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "service/crypto/crypto.hpp"
#include "service/jobs/admission.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service::jobs {
namespace {

/// Small enough that pruning never holds up a submission for long.
constexpr int kPruneBatch = 200;
constexpr int kPruneBatchesPerCall = 25;
/// A submission waits this many times longer for the media folder than the watchdog does, so that a disk can spin up.
constexpr int kSubmissionPatience = 3;
constexpr auto kMaxWriteTime = std::chrono::seconds(5);

Error not_found() {
  return {kJobNotFound, "No job has this id. It may have been deleted, or pruned after --retention."};
}

store::JobRecord new_record(const config::Job& job, const std::string& idempotency_key) {
  store::JobRecord record;
  record.id = crypto::to_hex(crypto::random_bytes(12));
  record.priority = job.priority;
  record.document_warnings = job.warnings;
  record.document = config::json_text(config::job_to_json(job));
  record.spec = config::json_text(config::redacted_job_json(job));
  record.idempotency_key = idempotency_key;
  if (!idempotency_key.empty()) record.digest = crypto::to_hex(crypto::sha256(record.document));
  return record;
}

}  // namespace

Queue::Queue(store::Store& store, ActiveJobs& active_jobs, telemetry::Metrics& metrics, QueueOptions options)
    : store_(store), active_jobs_(active_jobs), metrics_(metrics), options_(std::move(options)) {}

void Queue::check_limits(const config::Job& job) const {
  pipeline::plan::check_outputs(job, options_.max_pixels);
  const double most = options_.scheduler.job_timeout_seconds;
  if (job.input.live || job.timeout_seconds.value_or(0) <= most) return;
  throw Error(
      config::kLimitExceeded,
      fmt::format("`timeout` is over this daemon's limit of {:g} seconds. Lower it, or raise --job-timeout.", most),
      "/timeout");
}

void Queue::check_files(const config::Job& job, store::JobRecord& record) {
  const auto check = [&media = media(), &access = options_.scheduler.access, job] {
    const MediaWatchdog::Call call(media);
    media.require_available_now();
    pipeline::storage::check_job_paths(job, access);
    store::JobRecord found;
    prepare_scheduling(found, job, access);
    found.missing_folders = missing_folders_of(job, access);
    return found;
  };
  const auto give_up = [this] {
    return media().silence() > kSubmissionPatience * media().patience() || (closed() && media().hung());
  };
  std::optional<store::JobRecord> found = media().hung() ? std::nullopt : media().result_of(check, give_up);
  if (!found)
    throw Error(kMediaUnavailable, "The media folder does not respond. Submit the job again when it is back.");
  record.kind = found->kind;
  record.scheduling = std::move(found->scheduling);
  record.missing_folders = std::move(found->missing_folders);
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
  // These checks read the media disk, so they run outside the lock. Their error is held back until the idempotency key
  // has been looked up, because the output of a replayed job may exist by now.
  std::exception_ptr refusal;
  try {
    check_files(job, record);
    check_limits(job);
  } catch (const Error&) {
    refusal = std::current_exception();
  }

  const std::lock_guard lock(writer_.mutex());
  if (auto earlier = replay(record)) return {std::move(*earlier), true};
  if (refusal) std::rethrow_exception(refusal);
  if (closed()) throw Error(kShuttingDown, "The daemon is shutting down and takes no new job. Submit it again later.");
  if (active_jobs_.queued() >= options_.max_queued) {
    throw Error(kQueueFull,
                fmt::format("The queue holds its limit of {} jobs. Submit again later, or raise --max-queue.",
                            options_.max_queued));
  }
  store_.check_free_space();  // What room is left is kept for the jobs that are here already.
  record.created_at = report::timestamp_now();
  record.sequence = store_.insert(record);
  metrics_.count_submitted();
  log::write(log::Level::info, "job accepted", {{"job_id", record.id}, {"input", config::redact_url(job.input.url)}});
  active_jobs_.put(record);
  scheduler_.wake();
  return {std::move(record), false};
}

void Queue::remove(const std::string& id) {
  const std::lock_guard lock(writer_.mutex());
  if (const auto record = active_jobs_.find(id); record && !record->ended()) {
    throw Error(kJobNotEnded, fmt::format("The job is {}. Cancel it first, with POST /v1/jobs/{}/cancel.",
                                          store::state_name(record->state), id));
  }
  writer_.flush(id);
  if (!store_.remove(id)) throw not_found();
  log::write(log::Level::info, "job deleted", {{"job_id", id}});
}

std::shared_ptr<Watch> Queue::watch(const std::string& id, std::function<void()> wake) {
  if (auto watch = active_jobs_.watch(id, wake)) return watch;
  auto record = store_.find(id);
  if (!record) throw not_found();
  if (auto watch = record->ended() ? nullptr : active_jobs_.watch(id, wake, record->spec)) return watch;
  if (!record->ended()) record = store_.find(id);  // It has ended since it was read.
  if (!record) throw not_found();
  return std::make_shared<Watch>(std::make_shared<const store::JobRecord>(std::move(*record)), std::move(wake));
}

store::JobPage Queue::list(const store::JobFilter& filter) {
  store::JobPage page = store_.list(filter);
  for (store::JobRecord& record : page.jobs) {
    const auto active = record.ended() ? nullptr : active_jobs_.find(record.id);
    if (!active || (filter.state && active->state != filter.state)) continue;
    std::string spec = std::move(record.spec);
    record = *active;
    record.spec = std::move(spec);
  }
  return page;
}

std::shared_ptr<void> Queue::reserve_for_upload(const std::string& path) {
  const store::OutputKey key = [&] {
    const MediaWatchdog::Call call(media());
    return file_key(options_.scheduler.access, path);
  }();
  const std::lock_guard lock(writer_.mutex());  // No job is in the middle of starting.
  if (const std::string id = active_jobs_.begin_upload(key); !id.empty()) {
    throw Error(kFileInUse, fmt::format("Job {} is writing this file. Wait for it to end, or cancel it.", id));
  }
  return {nullptr, [this, key](void*) {
            active_jobs_.end_upload(key);
            scheduler_.wake();
          }};
}

std::string Queue::trouble() const {
  if (store_.write_time() < kMaxWriteTime) return troubles_.reason();
  return "The job database does not respond. Check the disk under --data, and that no other program has it locked.";
}

void Queue::run_maintenance() {
  media().check();
  scheduler_.enforce_timeouts(RunningJobs::Clock::now());
  {
    const std::lock_guard lock(writer_.mutex());
    writer_.check_database();
  }
  scheduler_.wake();
  if (troubles_.has(Trouble::database)) return;
  const auto ended_before =
      report::timestamp_now() - std::chrono::duration_cast<report::Timestamp::duration>(options_.retention);
  for (int batch = 0; batch < kPruneBatchesPerCall; ++batch) {
    if (store_.prune(ended_before, kPruneBatch) < kPruneBatch) break;
  }
}

}  // namespace stretchd::service::jobs
