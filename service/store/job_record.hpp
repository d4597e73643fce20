#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/error.hpp"
#include "config/job.hpp"
#include "config/json.hpp"
#include "pipeline/core/report.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::store {

inline constexpr ErrorKind kJobDamaged{"job_damaged", "The stored job is damaged", 500, false};

enum class JobState { queued, running, succeeded, failed, canceled };

[[nodiscard]] std::string_view state_name(JobState state);
[[nodiscard]] std::optional<JobState> state_from_name(std::string_view name);

/// Each kind has its own workers, because a live job may occupy one indefinitely.
enum class JobKind { file, live };

/// A hash of the file or URL that an output goes to, which is the same however that is spelled.
using OutputKey = std::uint64_t;

/// What the scheduler knows of a job that has not ended. It is not stored, but worked out again after a restart.
struct Scheduling {
  std::vector<OutputKey> outputs;         ///< Each only once.
  std::optional<double> timeout_seconds;  ///< The job's own.
  double run_seconds = 0;                 ///< Of its earlier attempts.
  int postponements = 0;                  ///< How often the machine ran short of something while it ran.
  std::int64_t failed_probes = 0;         ///< Those of the media folder, when its attempt began.
};

/// One job, as the `jobs` table stores it.
struct JobRecord {
  std::int64_t sequence = 0;  ///< Rises with each job accepted.
  std::string id;
  JobState state = JobState::queued;
  int priority = 0;
  JobKind kind = JobKind::file;  ///< Not stored: the scheduler derives it from the document.
  Scheduling scheduling;
  std::string document;  ///< The job document to run, with its secrets. Erased when the job ends.
  std::string spec;      ///< The job document with its secrets redacted, as the API shows it.
  std::string idempotency_key;
  std::string digest;  ///< The SHA-256 of the document that was submitted with that key.
  pipeline::Progress progress;
  pipeline::Report report;
  // These two share the column `report`.
  std::vector<std::string> document_warnings;  ///< See config::Job::warnings.
  std::vector<std::size_t> missing_folders;    ///< For each output and master playlist, when the job was accepted.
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
  /// Makes it a failed job whose error says that its `column` cannot be read.
  void mark_damaged(std::string_view column);
  /// Parses `document`. Throws Error.
  [[nodiscard]] config::Job job() const;
};

/// The job as the API shows it.
[[nodiscard]] config::Json record_json(const JobRecord& record);

}  // namespace stretchd::service::store
