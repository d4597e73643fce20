#include "service/store/job_row.hpp"

#include <functional>
#include <nlohmann/json.hpp>

#include "service/report/job_json.hpp"

namespace stretchd::service::store {
namespace {

using config::Json;

/// Passes the JSON object in `text` to `read`. Returns false if it is not one, or if `read` throws.
bool read_object(const std::string& text, const std::function<void(const Json&)>& read = {}) {
  try {
    if (!read) return text.starts_with('{') && Json::accept(text);
    read(Json::parse(text));
    return true;
  } catch (const Json::exception&) {
    return false;
  }
}

void read_json_columns(JobRecord& record, const std::string& progress, const std::string& report) {
  const auto read_progress = [&](const Json& json) { record.progress = report::progress_from_json(json); };
  const auto read_report = [&](const Json& json) {
    record.report = report::report_from_json(json);
    record.document_warnings = json.value("document_warnings", record.document_warnings);
    record.missing_folders = json.value("missing_folders", record.missing_folders);
  };
  if (!record.ended() && !read_object(record.document)) record.mark_damaged("document");
  if (!record.error.empty() && !read_object(record.error)) record.mark_damaged("error");
  if (!progress.empty() && !read_object(progress, read_progress)) record.mark_damaged("progress");
  if (!report.empty() && !read_object(report, read_report)) record.mark_damaged("report");
  if (read_object(record.spec)) return;
  record.spec.clear();
  record.mark_damaged("spec");
}

}  // namespace

JobRecord read_record(const Row& row) {
  JobRecord record;
  record.sequence = row.integer(0);
  record.id = row.text(1);
  record.priority = static_cast<int>(row.integer(3));
  record.document = row.text(4);
  record.spec = row.text(5);
  record.idempotency_key = row.text(6);
  record.digest = row.text(7);
  record.commit_record = row.text(10);
  record.error = row.text(11);
  record.attempts = static_cast<int>(row.integer(12));
  record.faults = static_cast<int>(row.integer(13));
  record.created_at = from_ms(row.integer(14));
  if (row.integer(15) != 0) record.started_at = from_ms(row.integer(15));
  if (row.integer(16) != 0) record.finished_at = from_ms(row.integer(16));
  if (const std::optional<JobState> state = state_from_name(row.text(2))) {
    record.state = *state;
  } else {
    record.mark_damaged("state");
  }
  read_json_columns(record, row.text(8), row.text(9));
  return record;
}

std::string report_column(const JobRecord& record) {
  Json json = report::report_json(record.report);
  if (!record.document_warnings.empty()) json["document_warnings"] = record.document_warnings;
  if (!record.missing_folders.empty()) json["missing_folders"] = record.missing_folders;
  return config::json_text(json);
}

std::int64_t to_ms(std::optional<report::Timestamp> time) {
  return time ? std::chrono::duration_cast<std::chrono::milliseconds>(time->time_since_epoch()).count() : 0;
}

report::Timestamp from_ms(std::int64_t ms) { return report::Timestamp(std::chrono::milliseconds(ms)); }

}  // namespace stretchd::service::store
