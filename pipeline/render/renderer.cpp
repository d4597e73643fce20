#include "pipeline/render/renderer.hpp"

#include "pipeline/core/compat.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/render/color_science.hpp"

namespace stretchd::pipeline::render {
namespace {

constexpr int kMaxQueuedFrames = 2;

std::vector<Colors> colors_of(std::span<const plan::OutputPlan> outputs) {
  std::vector<Colors> colors;
  colors.reserve(outputs.size());
  for (const plan::OutputPlan& output : outputs) colors.push_back(output.video.colors);
  return colors;
}

TargetStyle style_of(const plan::OutputPlan& output) {
  const config::Output& spec = output.spec;
  const Colors& colors = output.video.colors;
  return {spec.scaling,
          spec.filter,
          spec.rtl,
          color_in(colors, spec.background),
          spec.blur_background,
          colors.space,
          output.video.keeps_alpha};
}

void copy_time_and_captions(const AVFrame& from, AVFrame& to) {
  to.pts = from.pts;
  set_role(to, role_of(from));
  set_duration(to, duration_of(from));
  if (const AVFrameSideData* captions = av_frame_get_side_data(&from, AV_FRAME_DATA_A53_CC)) {
    std::copy_n(captions->data, captions->size,
                allocated(av_frame_new_side_data(&to, captions->type, captions->size))->data);
  }
}

}  // namespace

Renderer::Renderer(std::span<const plan::OutputPlan> outputs, std::vector<FrameSink*> sinks, config::Backend backend,
                   int threads, RunContext& context)
    : outputs_(outputs),
      sinks_(std::move(sinks)),
      context_(context),
      queue_(kMaxQueuedFrames, context.stop),
      color_converter_(colors_of(outputs_), (context.budget.cores() + 1) / 2) {
  PresenterOptions options{.backend = backend, .vulkan_device = context.options.vulkan_device, .threads = threads};
  for (const plan::OutputPlan& output : outputs_) options.targets.push_back(style_of(output));
  for (const FrameSink* sink : sinks_) pools_.emplace_back(sink->rows());
  presenter_ = make_presenter(options, context.warnings);
}

void Renderer::run() {
  while (std::optional<VideoFrame> frame = queue_.pop()) {
    {
      const auto turn = context_.budget.lock_core();
      presenter_->submit(make_batch(*frame));
    }
    frame.reset();
    if (context_.live) presenter_->flush();
    forward_finished_batches();
  }
  presenter_->flush();
  forward_finished_batches();
  for (FrameSink* sink : sinks_) sink->close();
}

Batch Renderer::make_batch(const VideoFrame& source) {
  const std::vector<StageInput> inputs = color_converter_.convert(source);
  Batch batch;
  for (std::size_t i = 0; i < outputs_.size(); ++i) {
    const plan::VideoPlan& plan = outputs_[i].video;
    FramePtr target = pools_[i].take(plan.framing.size(), nearest_stage_format(plan.pixel_format));
    copy_time_and_captions(*source.frame, *target);
    batch.push_back(
        {inputs[i].frame, inputs[i].color_space, plan.framing.parameters(geometry_of(source)), std::move(target)});
  }
  return batch;
}

void Renderer::forward_finished_batches() {
  while (std::optional<Batch> batch = presenter_->receive()) {
    for (Draw& draw : *batch) {
      draw.source.reset();  // Return the frame to the decoder before a full encoder queue can block this thread.
      if (placements_.size() < outputs_.size()) placements_.push_back(draw.placement);
    }
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      sinks_[i]->push_frame(std::move((*batch)[i].target), (*batch)[i].placement);
    }
  }
}

int render_threads(const plan::JobPlan& plan, int cores) {
  constexpr int kCoresPerRenderThread = 4;
  const auto is_raw = [](const plan::OutputPlan& output) { return output.video.encoder->id == AV_CODEC_ID_RAWVIDEO; };
  const bool no_codecs = plan.input.container.video().parameters->codec_id == AV_CODEC_ID_RAWVIDEO &&
                         std::ranges::all_of(plan.outputs, is_raw);
  return no_codecs ? cores : std::max(1, cores / kCoresPerRenderThread);
}

}  // namespace stretchd::pipeline::render
