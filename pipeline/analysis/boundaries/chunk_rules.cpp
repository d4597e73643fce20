#include "pipeline/analysis/boundaries/chunk_rules.hpp"

#include <algorithm>

#include "pipeline/codec/codecs.hpp"
#include "pipeline/plan/keyframes.hpp"

namespace stretchd::pipeline::analysis::boundaries {
namespace {

/// The times up to `end` at which every output with a keyframe interval has a keyframe. Absent if no output has a
/// keyframe interval.
std::optional<std::vector<Nanoseconds>> shared_keyframes(const plan::JobPlan& plan, Nanoseconds end) {
  std::vector<plan::KeyframeGrid> grids;
  for (const plan::OutputPlan& output : plan.outputs) {
    const plan::VideoPlan& video = output.video;
    if (video.keyframes && !codec::is_intra_only(video.encoder->id)) grids.push_back(*video.keyframes);
  }
  if (grids.empty()) return std::nullopt;
  const plan::KeyframeGrid& sparsest = *std::ranges::max_element(grids, {}, &plan::KeyframeGrid::interval);
  std::vector<Nanoseconds> times;
  for (Nanoseconds time = 0; time <= end;) {
    const std::int64_t period = sparsest.period_at(time) + 1;
    time = std::max(time + kMillisecond, sparsest.start_of(period) - plan::KeyframeGrid::kTolerance);
    if (sparsest.period_at(time) < period) ++time;  // The start was rounded down.
    const auto starts_gop = [&](const plan::KeyframeGrid& grid) {
      return grid.period_at(time) != grid.period_at(time - kMillisecond);
    };
    if (std::ranges::all_of(grids, starts_gop)) times.push_back(time);
  }
  return times;
}

}  // namespace

ChunkRules chunk_rules(const plan::JobPlan& plan, const FrameIndex& index, Nanoseconds max_duration, int workers) {
  ChunkRules rules{.max_duration = max_duration,
                   .workers = std::max(1, workers),
                   .allowed_boundaries = shared_keyframes(plan, index.frames.back())};
  const bool by_field = plan.job.input.deinterlace == config::Deinterlace::fields;
  const AVRational input_rate = av_div_q(plan.input.video.timing.frame_rate, {by_field ? 2 : 1, 1});
  rules.fills_gaps = plan.fills_gaps();
  // A second field after a boundary comes from the frame before it.
  if (by_field) rules.max_frame_period = period_of(plan.input.video.timing.frame_rate);
  for (const plan::OutputPlan& output : plan.outputs) {
    const plan::VideoPlan& video = output.video;
    if (video.constant_rate) rules.max_frame_period = std::max(rules.max_frame_period, period_of(video.frame_rate));
    if (video.keyframes || codec::is_intra_only(video.encoder->id)) continue;
    const double input_frames_per_frame = av_q2d(av_div_q(input_rate, video.frame_rate));
    rules.gop_lengths.push_back(plan::default_gop_frames(video) * input_frames_per_frame);
  }
  return rules;
}

}  // namespace stretchd::pipeline::analysis::boundaries
