#include "pipeline/jobs/chunks/chunk_context.hpp"

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::jobs::chunks {

std::string input_version(const config::Input& input, const Access& access) {
  try {
    const std::optional<storage::FileInfo> file = storage::storage_for(input.url, access)->stat(input.url);
    return file && !file->is_folder ? file->identity.version() : "";
  } catch (const Error&) {
    return {};
  }
}

std::optional<file::RestartRequest> check_input_version(const config::Input& input, const ChunkContext& context,
                                                        const Access& access) {
  if (input_version(input, access) == context.input_version) return std::nullopt;
  return file::RestartRequest{"its input kept changing"};
}

plan::JobPlan rebuild_job_plan(const config::Job& job, const RunOptions& options, const plan::InputInfo& input,
                               const ChunkContext& context) {
  const plan::Analysis analysis{
      .bars = {.picture = context.picture, .scanned_every_frame = context.scanned_every_frame}};
  return plan::plan_job(job, input, analysis, options.max_pixels);
}

}  // namespace stretchd::pipeline::jobs::chunks
