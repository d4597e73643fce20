#include "pipeline/render/renderer.hpp"

#include "pipeline/core/compat.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/render/color_science.hpp"

namespace stretchd::pipeline::render {
namespace {

constexpr int kQueuedPictures = 2;

std::vector<Colors> colors_of(std::span<const plan::OutputPlan> outputs) {
  std::vector<Colors> colors;
  colors.reserve(outputs.size());
  for (const plan::OutputPlan& output : outputs) colors.push_back(output.video.colors);
  return colors;
}

TargetStyle style_of(const plan::OutputPlan& output) {
  const config::Output& spec = output.spec;
  const Colors& colors = output.video.colors;
  return {spec.scaling, spec.filter, spec.rtl, color_in(colors, spec.background), spec.blur_background, colors.space};
}

void copy_time_and_captions(const AVFrame& from, AVFrame& to) {
  to.pts = from.pts;
  set_duration(to, duration_of(from));
  if (const AVFrameSideData* captions = av_frame_get_side_data(&from, AV_FRAME_DATA_A53_CC)) {
    std::copy_n(captions->data, captions->size,
                allocated(av_frame_new_side_data(&to, captions->type, captions->size))->data);
  }
}

}  // namespace

Renderer::Renderer(std::span<const plan::OutputPlan> outputs, std::vector<FrameSink*> sinks, config::Backend backend,
                   int threads, RunContext& job)
    : outputs_(outputs),
      sinks_(std::move(sinks)),
      job_(job),
      queue_(kQueuedPictures, job.stop),
      color_converter_(colors_of(outputs_), (job.budget.cores() + 1) / 2) {
  PresenterOptions options{.backend = backend, .vulkan_device = job.options.vulkan_device, .threads = threads};
  for (const plan::OutputPlan& output : outputs_) options.targets.push_back(style_of(output));
  for (const FrameSink* sink : sinks_) pools_.emplace_back(sink->rows());
  presenter_ = make_presenter(options, job.warnings);
}

void Renderer::run() {
  while (std::optional<VideoFrame> picture = queue_.pop()) {
    {
      const auto turn = job_.budget.turn();
      presenter_->submit(make_batch(*picture));
    }
    picture.reset();
    if (job_.live) presenter_->flush();
    hand_on();
  }
  presenter_->flush();
  hand_on();
  for (FrameSink* sink : sinks_) sink->close();
}

Batch Renderer::make_batch(const VideoFrame& picture) {
  const std::vector<StageInput> sources = color_converter_.convert(picture);
  Batch batch;
  for (std::size_t i = 0; i < outputs_.size(); ++i) {
    const plan::VideoPlan& plan = outputs_[i].video;
    FramePtr target = pools_[i].take(plan.framing.size(), nearest_stage_format(plan.pixel_format));
    copy_time_and_captions(*picture.frame, *target);
    batch.push_back(
        {sources[i].frame, sources[i].color_space, plan.framing.parameters(geometry_of(picture)), std::move(target)});
  }
  return batch;
}

void Renderer::hand_on() {
  while (std::optional<Batch> batch = presenter_->receive()) {
    for (Draw& draw : *batch) {
      draw.source.reset();  // Back to the decoder before an encoder makes us wait.
      if (placements_.size() < outputs_.size()) placements_.push_back(draw.placement);
    }
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      sinks_[i]->push_frame(std::move((*batch)[i].target), (*batch)[i].placement);
    }
  }
}

int render_threads(const plan::JobPlan& plan, int cores) {
  constexpr int kCoresPerThreadBesideCodecs = 4;
  const auto is_raw = [](const plan::OutputPlan& output) { return output.video.encoder->id == AV_CODEC_ID_RAWVIDEO; };
  const bool no_codecs = plan.input.container.video().parameters->codec_id == AV_CODEC_ID_RAWVIDEO &&
                         std::ranges::all_of(plan.outputs, is_raw);
  return no_codecs ? cores : std::max(1, cores / kCoresPerThreadBesideCodecs);
}

}  // namespace stretchd::pipeline::render
