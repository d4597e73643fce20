#include <fmt/core.h>

#include <algorithm>

#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/split.hpp"
#include "pipeline/jobs/chunks/step.hpp"
#include "pipeline/jobs/run_hook.hpp"

namespace stretchd::pipeline {
namespace {

/// Leaves a run that has only just opened its input.
struct WorthSurveying {};

void warn_of_running_whole(const std::string& reason, Warnings& warnings) {
  if (reason.empty()) return;
  warnings.add(fmt::format("The job ran whole, on one worker and with nothing to resume from, because {}.", reason));
}

/// How much footage the job has, if the input's header tells. Where the clock may jump, or the length was worked out
/// from a bit rate, it is only a guess, and counts only with `or_guessed`.
std::optional<double> stated_seconds(const config::Input& input, const FrameSource& source, bool or_guessed) {
  std::optional<Nanoseconds> length = source.length();
  const AVFormatContext& container = source.container();
  if (!length && or_guessed && container.duration > 0) length = from_ticks(container.duration, kMicrosecondBase);
  if (!length) return input.duration_seconds;
  const double seconds = to_seconds(*length) - input.start_seconds;
  return std::min(seconds, input.duration_seconds.value_or(seconds));
}

ChunkPlan without_lost_files(ChunkPlan cut, const config::Job& job, const Access& access) {
  const PartFolder folder(access, cut);
  for (Part& part : cut.parts) {
    if (part.file && !folder.open(*part.file)) part.file.reset();
  }
  // The place that it had may have gone with them.
  if (std::ranges::none_of(cut.parts, [](const Part& part) { return part.file.has_value(); })) {
    cut.folder = PartFolder::place_for(job.outputs.front(), access);
  }
  return cut;
}

Report run_unsplit(const config::Job& job, const RunOptions& options, const std::string& reason) {
  return run_job(job, options,
                 [&](const FrameSource& /*source*/, Warnings& warnings) { warn_of_running_whole(reason, warnings); });
}

/// Absent if the job may be long enough to cut. A short one has then opened its input only once.
std::optional<Report> run_if_plainly_whole(const config::Job& job, const RunOptions& options, double chunk_seconds) {
  try {
    return run_job(job, options, [&](const FrameSource& source, Warnings& warnings) {
      const bool can_be_measured = !stamp_of(job.input, options.access).empty();
      const std::optional<double> seconds = stated_seconds(job.input, source, !can_be_measured);
      if (seconds && *seconds <= chunk_seconds) return;
      const std::string obstacle = find_obstacle(job, source, options.access);
      if (obstacle.empty() || (can_be_measured && !source.length())) throw WorthSurveying();
      if (seconds) warn_of_running_whole(obstacle, warnings);
    });
  } catch (const WorthSurveying&) {
    return std::nullopt;
  }
}

}  // namespace

std::variant<Report, ChunkPlan> run_or_split(const config::Job& job, const RunOptions& options,
                                             const ChunkOptions& chunking) {
  if (job.input.live || chunking.chunk_seconds <= 0) return run_job(job, options);
  if (!chunking.unsplit_reason.empty()) return run_unsplit(job, options, chunking.unsplit_reason);
  if (chunking.earlier && chunking.earlier->context.input_stamp == stamp_of(job.input, options.access)) {
    return without_lost_files(*chunking.earlier, job, options.access);
  }
  // A run looks for black bars before it opens the input, and that should not be done twice.
  if (!crops_black_bars(job) || stamp_of(job.input, options.access).empty()) {
    if (std::optional<Report> report = run_if_plainly_whole(job, options, chunking.chunk_seconds)) return *report;
  }
  SurveyResult survey = survey_input(job, options, chunking);
  if (survey.cut) return std::move(*survey.cut);
  return run_unsplit(job, options, survey.obstacle);
}

}  // namespace stretchd::pipeline
