#include "pipeline/jobs/chunks/chunk_plan.hpp"

#include <fmt/core.h>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::chunks {

std::optional<file::RestartRequest> check_seams(const ChunkPlan& plan) {
  for (std::size_t index = 1; index < plan.parts.size(); ++index) {
    const Part& before = plan.parts[index - 1];
    const Part& after = plan.parts[index];
    if (before.audio || !before.file || !after.file || before.file->end_checksum == after.file->start_checksum)
      continue;
    return file::RestartRequest{
        fmt::format("its input does not decode the same when it is entered at {:.2f} s", to_seconds(after.from)),
        file::RestartRequest::Remedy::run_unsplit};
  }
  return std::nullopt;
}

}  // namespace stretchd::pipeline::jobs::chunks
