#pragma once

#include <optional>
#include <string>

#include "config/json.hpp"
#include "pipeline/core/report.hpp"
#include "service/report/timestamp.hpp"

/// The JSON form of a job, shared by the API's responses and `convert --json`.
namespace stretchd::service::report {

/// `{fraction, frames, fps, eta_seconds}`, plus `resumed_frames` if there are any. Unknown values are null. A live job
/// adds `{signal, reconnects, dropped_frames, bitrate, error, outputs}`, with URLs redacted. Its report is not
/// included.
[[nodiscard]] config::Json progress_json(const pipeline::Progress& progress);
[[nodiscard]] pipeline::Progress progress_from_json(const config::Json& json);

/// `{outputs, backend, warnings}`, with URLs redacted; an empty backend is null.
[[nodiscard]] config::Json report_json(const pipeline::Report& report);
[[nodiscard]] pipeline::Report report_from_json(const config::Json& json);

struct JobStatus {
  std::string id;
  std::string state;
  pipeline::Progress progress;
  pipeline::Report report;
  int attempts = 0;
  Timestamp created_at;
  std::optional<Timestamp> started_at;
  std::optional<Timestamp> finished_at;
};

/// `{id, state, spec, progress, outputs, backend, warnings, error, attempts, created_at, started_at, finished_at}`.
/// `spec` is the redacted job document and `error` a problem document or null.
[[nodiscard]] config::Json job_json(const JobStatus& status, const config::Json& spec, const config::Json& error);

}  // namespace stretchd::service::report
