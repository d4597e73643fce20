#include "service/store/job_record.hpp"

#include <fmt/core.h>
#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/problem.hpp"
#include "service/report/job_json.hpp"

namespace stretchd::service::store {
namespace {

constexpr std::array<std::string_view, 5> kStateNames{"queued", "running", "succeeded", "failed", "canceled"};

}  // namespace

std::string_view state_name(JobState state) { return kStateNames.at(static_cast<std::size_t>(state)); }

std::optional<JobState> state_from_name(std::string_view name) {
  const auto* found = std::ranges::find(kStateNames, name);
  if (found == kStateNames.end()) return std::nullopt;
  return static_cast<JobState>(found - kStateNames.begin());
}

void JobRecord::mark_damaged(std::string_view column) {
  state = JobState::failed;
  error = config::json_text(config::problem_json(
      Error(kJobDamaged, fmt::format("The `{}` of job {} in the job database cannot be read. Delete the job and submit "
                                     "it again, or restore the database from a backup.",
                                     column, id))));
}

config::Job JobRecord::job() const { return config::read_accepted_job(document); }

config::Json record_json(const JobRecord& record) {
  report::JobStatus status{.id = record.id,
                           .state = std::string(state_name(record.state)),
                           .progress = record.progress,
                           .report = record.report,
                           .attempts = record.attempts,
                           .created_at = record.created_at,
                           .started_at = record.started_at,
                           .finished_at = record.finished_at};
  std::vector<std::string>& warnings = status.report.warnings;
  warnings.insert(warnings.begin(), record.document_warnings.begin(), record.document_warnings.end());
  return report::job_json(status, record.spec.empty() ? config::Json() : config::Json::parse(record.spec),
                          record.error.empty() ? config::Json() : config::Json::parse(record.error));
}

}  // namespace stretchd::service::store
