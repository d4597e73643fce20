#include "pipeline/jobs/preview/still.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/render/renderer.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

/// An output that keeps its frame instead of encoding it.
class Catcher final : public FrameSink {
 public:
  void push_frame(FramePtr frame, const gpu::Placement& /*placement*/) override { frame_ = std::move(frame); }
  void close() override {}

  [[nodiscard]] FramePtr take() { return std::move(frame_); }

 private:
  FramePtr frame_;
};

gpu::Size shrunk(gpu::Size size, int max_size) {
  const int longest = std::max(size.width, size.height);
  if (longest <= max_size) return size;
  const auto scaled = [&](int side) { return std::max(1, static_cast<int>(av_rescale(side, max_size, longest))); };
  return {scaled(size.width), scaled(size.height)};
}

VideoFrame redraw(VideoFrame picture, gpu::Size size, AVPixelFormat format, const Colors& colors, RunContext& job) {
  const config::Output spec{.width = size.width, .height = size.height, .scaling = gpu::Scaling::stretch};
  const plan::SizeRules any_size{.chroma_grid = {1, 1}, .holds_odd_sizes = true, .max_pixels = job.options.max_pixels};
  const plan::VideoPlan plan{.framing = plan::Framing(spec, 0, geometry_of(picture), any_size),
                             .pixel_format = format,
                             .colors = colors,
                             .hdr = colors.hdr() ? picture.hdr : HdrMetadata{}};
  return draw_still(std::move(picture), {.spec = spec, .video = plan}, config::Backend::cpu, job).picture;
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
  encoder->compression_level = 1;  // Someone is waiting, and the picture is looked at once.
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

Still draw_still(VideoFrame picture, const plan::OutputPlan& output, config::Backend backend, RunContext& job) {
  const plan::VideoPlan& plan = output.video;
  Catcher catcher;
  render::Renderer stage({&output, 1}, {&catcher}, backend, job.budget.cores(), job);
  stage.push(std::move(picture));
  stage.close();
  stage.run();
  FramePtr frame = PixelFormatConverter().convert(*catcher.take(), plan.colors.space, plan.pixel_format);
  return {{.frame = std::move(frame), .colors = plan.colors, .hdr = plan.hdr}, stage.placements().at(0)};
}

std::string to_png(VideoFrame picture, std::optional<int> max_size, RunContext& job) {
  const gpu::Size whole = size_of(*picture.frame);
  const gpu::Size size = shrunk(whole, max_size.value_or(gpu::kMaxSide));
  if (const Colors colors = picture.colors; colors.hdr() && size != whole) {
    // Tone-mapping costs far more a pixel than shrinking does.
    picture = redraw(std::move(picture), size, AV_PIX_FMT_YUV444P10LE, colors, job);
  }
  return encode_png(*redraw(std::move(picture), size, AV_PIX_FMT_RGB24, Colors(), job).frame);
}

}  // namespace stretchd::pipeline::jobs::preview
