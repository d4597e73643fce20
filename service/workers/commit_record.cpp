#include "service/workers/commit_record.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include <algorithm>

#include "pipeline/package/recovery.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/storage.hpp"
#include "service/report/job_json.hpp"

namespace stretchd::service::workers {
namespace {

struct FileAtPath {
  std::string identity;  ///< Empty if there is no file.
  std::int64_t bytes = -1;
};

FileAtPath file_at(const config::Output& output, const pipeline::Access& access) {
  try {
    const auto file = pipeline::storage::storage_for(output.url, access)->stat(output.url);
    if (!file) return {};
    return {fmt::format("{}@{}", file->identity.inode, file->identity.modified_ns), file->identity.size_bytes};
  } catch (const Error&) {
    return {};
  }
}

}  // namespace

std::string make_commit_record(const config::Job& job, const pipeline::Report& report, const pipeline::Access& access,
                               const std::string& run_id) {
  config::Json before = config::Json::array();
  const config::Job files = pipeline::storage::with_masters_as_outputs(job);
  for (const auto& output : files.outputs) before.push_back(file_at(output, access).identity);
  return config::json_text({{"report", report::report_json(report)},
                            {"before", before},
                            {"run_id", run_id},
                            {"old_segments", pipeline::package::listed_segment_prefixes(job, access)}});
}

bool commit_uploads(const config::Job& job) { return std::ranges::any_of(job.outputs, pipeline::storage::is_upload); }

std::optional<pipeline::Report> recover_commit(const std::string& commit_record, const config::Job& job,
                                               const pipeline::Access& access) {
  const config::Json parsed = config::parse_json(commit_record, {.max_bytes = commit_record.size()});
  const std::string run_id = parsed.at("run_id");
  pipeline::Report report = report::report_from_json(parsed.at("report"));
  const config::Job files = pipeline::storage::with_masters_as_outputs(job);
  const auto storage_of = [&](std::size_t i) { return pipeline::storage::storage_for(files.outputs[i].url, access); };
  const auto is_file = [&](std::size_t i) { return storage_of(i)->holds_files(); };
  const auto in_place = [&](std::size_t i) {
    const FileAtPath now = file_at(files.outputs[i], access);
    // An HLS output's reported size is that of its segments, not of its playlist. The segments are complete before the
    // playlist is written, so any non-empty playlist will do.
    const bool whole =
        pipeline::storage::is_hls(files.outputs[i]) ? now.bytes > 0 : now.bytes == report.outputs.at(i).bytes;
    return whole && now.identity != parsed.at("before").at(i).get<std::string>();
  };
  // Only a file in its place proves that the uploads before it were completed.
  bool renames_began = false;
  for (std::size_t i = 0; i < files.outputs.size(); ++i) renames_began = renames_began || (is_file(i) && in_place(i));
  if (commit_uploads(job) && !renames_began) return std::nullopt;

  // If an output is neither in place nor staged, the worker may have been cleaning up after a failure. Committing the
  // other outputs would then block the next attempt, which would find them existing.
  for (std::size_t i = 0; i < files.outputs.size(); ++i) {
    if (!is_file(i) || in_place(i)) continue;
    if (!storage_of(i)->has_staged(files.outputs[i].url, pipeline::storage::staging_tag(run_id, i)))
      return std::nullopt;
  }
  pipeline::package::commit_staged_outputs(job, access, run_id);
  for (std::size_t i = 0; i < files.outputs.size(); ++i) {
    if (is_file(i) && !in_place(i)) return std::nullopt;
  }
  pipeline::package::remove_replaced_segments(job, access,
                                              parsed.value("old_segments", pipeline::package::SegmentPrefixes()));
  return report;
}

}  // namespace stretchd::service::workers
