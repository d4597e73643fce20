#include "pipeline/jobs/preview/still.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/render/renderer.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

/// A sink that keeps the rendered frame instead of encoding it.
class CapturingSink final : public FrameSink {
 public:
  void push_frame(FramePtr frame, const gpu::Placement& /*placement*/) override { frame_ = std::move(frame); }
  void close() override {}

  [[nodiscard]] FramePtr take() { return std::move(frame_); }

 private:
  FramePtr frame_;
};

gpu::Size shrink_to_fit(gpu::Size size, int max_size) {
  const int longer_side = std::max(size.width, size.height);
  if (longer_side <= max_size) return size;
  const auto scaled = [&](int side) { return std::max(1, static_cast<int>(av_rescale(side, max_size, longer_side))); };
  return {scaled(size.width), scaled(size.height)};
}

VideoFrame convert_frame(VideoFrame video, gpu::Size size, AVPixelFormat format, const Colors& colors,
                         RunContext& context) {
  const config::Output spec{.width = size.width, .height = size.height, .scaling = gpu::Scaling::stretch};
  const plan::SizeRules any_size{
      .chroma_grid = {1, 1}, .allows_odd_sizes = true, .max_pixels = context.options.max_pixels};
  const plan::VideoPlan plan{.framing = plan::Framing(spec, 0, geometry_of(video), any_size),
                             .pixel_format = format,
                             .colors = colors,
                             .hdr = colors.hdr() ? video.hdr : HdrMetadata{}};
  return render_still(std::move(video), {.spec = spec, .video = plan}, config::Backend::cpu, context).video;
}

std::string encode_png(const AVFrame& frame) {
  const AVCodec* codec = avcodec_find_encoder(AV_CODEC_ID_PNG);
  if (codec == nullptr) throw Error(kEncodingFailed, "The FFmpeg here has no PNG encoder, which previews need.");
  const CodecPtr encoder(allocated(avcodec_alloc_context3(codec)));
  encoder->width = frame.width;
  encoder->height = frame.height;
  encoder->pix_fmt = format_of(frame);
  encoder->time_base = {1, 1};
  encoder->sample_aspect_ratio = {1, 1};
  encoder->compression_level = 1;  // Favour speed: the user is waiting, and views the image only once.
  Dictionary options;
  options.set("pred", "up");
  must(avcodec_open2(encoder.get(), codec, options.address()));
  must(avcodec_send_frame(encoder.get(), &frame));
  must(avcodec_send_frame(encoder.get(), nullptr));
  const PacketPtr packet = make_packet();
  must(avcodec_receive_packet(encoder.get(), packet.get()));
  return {packet->data, packet->data + packet->size};
}

}  // namespace

Still render_still(VideoFrame video, const plan::OutputPlan& output, config::Backend backend, RunContext& context) {
  const plan::VideoPlan& plan = output.video;
  CapturingSink sink;
  render::Renderer renderer({&output, 1}, {&sink}, backend, context.budget.cores(), context);
  renderer.push(std::move(video));
  renderer.close();
  renderer.run();
  FramePtr frame = PixelFormatConverter().convert(*sink.take(), plan.colors.space, plan.pixel_format);
  return {{.frame = std::move(frame), .colors = plan.colors, .hdr = plan.hdr}, renderer.placements().at(0)};
}

std::string to_png(VideoFrame video, std::optional<int> max_size, RunContext& context) {
  const gpu::Size full_size = size_of(*video.frame);
  const gpu::Size size = shrink_to_fit(full_size, max_size.value_or(gpu::kMaxSide));
  if (const Colors colors = video.colors; colors.hdr() && size != full_size) {
    // Shrink first, because tone mapping costs far more per pixel than scaling does.
    video = convert_frame(std::move(video), size, AV_PIX_FMT_YUV444P10LE, colors, context);
  }
  return encode_png(*convert_frame(std::move(video), size, AV_PIX_FMT_RGB24, Colors(), context).frame);
}

}  // namespace stretchd::pipeline::jobs::preview
