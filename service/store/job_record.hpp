#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "config/job.hpp"
#include "config/json.hpp"
#include "pipeline/core/report.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::store {

enum class JobState { queued, running, succeeded, failed, canceled };

[[nodiscard]] std::string_view state_name(JobState state);
[[nodiscard]] std::optional<JobState> state_from_name(std::string_view name);

/// Each kind has its own workers, because a live job may occupy one indefinitely.
enum class JobKind { file, live };

/// One job, as the `jobs` table stores it.
struct JobRecord {
  std::int64_t sequence = 0;  ///< Rises with each job accepted.
  std::string id;
  JobState state = JobState::queued;
  int priority = 0;
  JobKind kind = JobKind::file;  ///< Not stored: the scheduler derives it from `spec`.
  std::string document;          ///< The job document to run, with its secrets. Erased when the job ends.
  std::string spec;              ///< The job document with its secrets redacted, as the API shows it.
  std::string idempotency_key;
  std::string digest;  ///< The SHA-256 of the document that was submitted with that key.
  pipeline::Progress progress;
  pipeline::Report report;
  /// Set once this attempt may commit its outputs; see workers/commit_record.hpp. Its column is `receipt`.
  std::string commit_record;
  std::string error;  ///< A problem document, if the job failed.
  int attempts = 0;   ///< How often it was started.
  int faults = 0;     ///< How many of those attempts lost their worker.
  report::Timestamp created_at;
  std::optional<report::Timestamp> started_at;
  std::optional<report::Timestamp> finished_at;

  [[nodiscard]] bool ended() const { return state != JobState::queued && state != JobState::running; }
  /// The id of the latest attempt, which tags its temporary files.
  [[nodiscard]] std::string run_id() const { return id + "-" + std::to_string(attempts); }
  /// Parses `document`. Throws Error.
  [[nodiscard]] config::Job job() const;
};

/// The job as the API shows it.
[[nodiscard]] config::Json record_json(const JobRecord& record);

}  // namespace stretchd::service::store
