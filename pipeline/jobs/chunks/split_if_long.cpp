#include <fmt/core.h>

#include <algorithm>

#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/split.hpp"
#include "pipeline/jobs/file/run_file.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// The job's duration according to the input's header, if known. An estimated length is used only with
/// `allow_estimate`.
std::optional<double> stated_seconds(const config::Input& input, const plan::ContainerInfo& container,
                                     bool allow_estimate) {
  const std::optional<Nanoseconds> length =
      container.length || !allow_estimate ? container.length : container.estimated_length;
  if (!length) return input.duration_seconds;
  const double seconds = to_seconds(*length) - input.start_seconds;
  return std::min(seconds, input.duration_seconds.value_or(seconds));
}

/// Decides from the input's header alone, so that a short job opens its input only once. Absent if the job may be long
/// enough to split, or if its length has to be measured to know whether to warn.
std::optional<Unsplit> decide_by_header(file::FileRun& run, bool input_is_file, double chunk_seconds) {
  const plan::ContainerInfo container = input::describe_container(run.source().demuxer());
  const std::optional<double> seconds = stated_seconds(run.job().input, container, !input_is_file);
  if (seconds && *seconds <= chunk_seconds) return Unsplit{};
  const std::string obstacle = find_obstacle(run.job(), container, run.options().access);
  if (obstacle.empty() || (input_is_file && !container.length)) return std::nullopt;
  return Unsplit{seconds ? obstacle : ""};
}

Report run_unsplit(file::FileRun& run, const Unsplit& unsplit) {
  if (unsplit.reason.empty()) return file::run_file_job(run);
  // The manual tells programs to look for the first four words.
  return file::run_file_job(
      run,
      {fmt::format("The job ran whole, on one worker and with nothing to resume from, because {}.", unsplit.reason)});
}

ChunkPlan with_current_tracks(ChunkPlan plan) {
  if (std::exchange(plan.context.track_version, ChunkContext::kTrackVersion) == ChunkContext::kTrackVersion) {
    return plan;
  }
  if (!plan.parts.front().audio) plan.parts.emplace(plan.parts.begin())->audio = true;
  plan.parts.front().file.reset();
  return plan;
}

ChunkPlan without_lost_files(ChunkPlan plan, const config::Job& job, const Access& access) {
  const PartFolder folder(access, plan);
  for (Part& part : plan.parts) {
    if (part.file && !folder.open(*part.file)) part.file.reset();
  }
  // If all are lost, the folder that held them may be gone too.
  if (std::ranges::none_of(plan.parts, [](const Part& part) { return part.file.has_value(); })) {
    plan.folder = PartFolder::parent_for(job.outputs.front(), access);
  }
  return plan;
}

}  // namespace

std::variant<Report, ChunkPlan> split_if_long(const config::Job& job, const RunOptions& options,
                                              const ChunkOptions& chunking) {
  const std::string version = input_version(job.input, options.access);
  if (chunking.unsplit_reason.empty() && chunking.earlier && chunking.earlier->context.input_version == version) {
    return without_lost_files(with_current_tracks(*chunking.earlier), job, options.access);
  }

  file::FileRun run(job, options);
  if (!chunking.unsplit_reason.empty()) return run_unsplit(run, {chunking.unsplit_reason});
  if (const auto unsplit = decide_by_header(run, !version.empty(), chunking.chunk_seconds)) {
    return run_unsplit(run, *unsplit);
  }

  auto result = split(run, version, chunking);
  if (auto* plan = std::get_if<ChunkPlan>(&result)) return std::move(*plan);
  run.close_source();
  file::FileRun unsplit_run(job, options);
  return run_unsplit(unsplit_run, std::get<Unsplit>(result));
}

}  // namespace stretchd::pipeline::jobs::chunks
