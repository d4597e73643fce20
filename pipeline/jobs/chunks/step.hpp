#pragma once

#include <functional>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline {

/// What each step sets up before it opens the input.
struct Step {
  /// Throws Error for a job that cannot be, or whose paths are not allowed here.
  Step(const config::Job& job_spec, const std::optional<gpu::Rect>& picture, const RunOptions& options);

  /// The outputs' plans, as an uncut run makes them. `at_hand` is any picture of `source`, or null: if it looks like
  /// the job's first, that need not be decoded.
  [[nodiscard]] std::vector<VideoPlan> plan(const ChunkContext& context, const FrameSource& source,
                                            const VideoFrame* at_hand);

  config::Job spec;
  std::vector<OutputChoice> choices;
  std::stop_source stop;
  std::stop_callback<std::function<void()>> pass_on_stop;
  RunContext job;
  ReadObserver arrivals;
};

[[nodiscard]] TimelineOrigin timeline_origin_of(const ChunkContext& context);

/// Changes whenever the input's content may have, and is the same on every machine. Empty if the input is not a file.
[[nodiscard]] std::string stamp_of(const config::Input& input, const Access& access);

/// Throws RestartRequest if the input is not the one that was surveyed.
void check_unchanged(const config::Input& input, const ChunkContext& context, const Access& access);

/// Calls `work`, and throws RestartRequest in place of any Error that a change of the input may have caused.
template <class Work>
auto on_unchanged_input(const config::Input& input, const ChunkContext& context, const Access& access,
                        const Work& work) {
  check_unchanged(input, context, access);
  try {
    return work();
  } catch (const Error&) {
    check_unchanged(input, context, access);
    throw;
  }
}

}  // namespace stretchd::pipeline
