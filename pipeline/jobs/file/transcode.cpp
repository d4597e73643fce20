#include "pipeline/jobs/file/transcode.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/analysis/bars/bar_guard.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/render/renderer.hpp"

namespace stretchd::pipeline::jobs::file {
namespace {

/// Frames are rendered up to the first one at or after this time. At a constant rate, the last tick of the range may
/// show a frame from just after it.
Nanoseconds render_until(const plan::JobPlan& plan, TimeRange range) {
  Nanoseconds until = range.end;
  for (const plan::OutputPlan& output : plan.outputs) {
    if (output.video.constant_rate) until = std::max(until, range.end + period_of(output.video.frame_rate) / 2);
  }
  return until;
}

std::string cropped_picture_warning(Nanoseconds time) {
  return fmt::format(
      "Picture was cropped off: at {:.2f} s it reaches into the black bars, between the samples that found them. Give "
      "source_rect as a rectangle, or leave it out.",
      to_seconds(time));
}

/// Passes frames to the renderer, and other streams' packets straight to the encoders.
std::optional<RestartRequest> read_source(input::FrameSource& source, const plan::JobPlan& plan,
                                          const TranscodeOptions& options, render::Renderer& renderer,
                                          std::deque<encode::OutputEncoder>& encoders, Warnings& warnings) {
  analysis::bars::BarGuard bars(plan.analysis.bars, plan.outputs.front().video.framing.first_upright_size());
  const Nanoseconds last_needed = render_until(plan, options.range);
  if (plan.fills_gaps()) source.fill_gaps();
  bool rendered_all = false;
  while (std::optional<input::FrameSource::Item> item = source.next()) {
    if (const auto* packet = std::get_if<PacketPtr>(&*item)) {
      for (encode::OutputEncoder& encoder : encoders) encoder.push_packet(**packet);
      continue;
    }
    auto& video = std::get<VideoFrame>(*item);
    const Nanoseconds time = video.frame->pts;
    const bool is_original = role_of(*video.frame) == FrameRole::original;
    const bool observer_wants_more = options.on_frame && options.on_frame(video);
    if (options.range.contains(time) && bars.finds_picture(video)) {
      if (options.can_restart) {
        return RestartRequest{"picture reaches into its black bars", RestartRequest::Remedy::scan_every_frame};
      }
      warnings.add(cropped_picture_warning(time));
    }
    if (!rendered_all) renderer.push(std::move(video));
    rendered_all = rendered_all || (is_original && time >= last_needed);
    if (rendered_all && !observer_wants_more) break;
  }
  renderer.close();
  return std::nullopt;
}

}  // namespace

std::deque<encode::OutputEncoder> open_encoders(const plan::JobPlan& plan, const OpenSink& open_sink, TimeRange range,
                                                RunContext& context) {
  std::deque<encode::OutputEncoder> encoders;
  for (const plan::OutputPlan& output : plan.outputs) {
    encoders.emplace_back(output, plan.input, range, open_sink(output), context);
  }
  return encoders;
}

std::variant<Transcoded, RestartRequest> transcode(input::FrameSource& source, const plan::JobPlan& plan,
                                                   const OpenSink& open_sink, const TranscodeOptions& options,
                                                   RunContext& context) {
  std::deque<encode::OutputEncoder> encoders = open_encoders(plan, open_sink, options.range, context);
  render::Renderer renderer(plan.outputs, as_frame_sinks(encoders), plan.job.backend,
                            render::render_threads(plan, context.budget.cores()), context);

  std::optional<RestartRequest> restart;
  ThreadGroup threads(context.stop_source);
  threads.start("render", [&] { renderer.run(); });
  for (encode::OutputEncoder& encoder : encoders) threads.start("encode", [&] { encoder.run(); });
  threads.run_here([&] { restart = read_source(source, plan, options, renderer, encoders, context.warnings); });
  if (restart) threads.abandon();
  threads.finish(ProgressMeter::kInterval, [&] { context.progress.poll(); });

  if (restart) return *restart;
  return Transcoded{renderer.backend_name(), renderer.placements()};
}

}  // namespace stretchd::pipeline::jobs::file
