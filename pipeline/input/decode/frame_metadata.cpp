#include "pipeline/input/decode/frame_metadata.hpp"

#include <cstdint>
#include <utility>

#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/core/ratio.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

/// No real pixel is this much wider than tall, or taller than wide.
constexpr std::int64_t kMaxPixelAspect = 100;

bool is_plausible(gpu::Ratio ratio) {
  return ratio.num > 0 && ratio.den > 0 && ratio.num < ratio.den * kMaxPixelAspect &&
         ratio.den < ratio.num * kMaxPixelAspect;
}

gpu::Ratio coded_pixel_aspect(const AVFrame& frame) {
  const gpu::Ratio coded{frame.sample_aspect_ratio.num, frame.sample_aspect_ratio.den};
  return is_plausible(coded) ? reduced(coded.num, coded.den) : gpu::Ratio{};
}

void crop(AVFrame& frame, const demux::Margins& margins) {
  // A plane can only begin on a whole chroma sample.
  const gpu::Size grid = traits_of(format_of(frame)).grid;
  const int left = FFALIGN(margins.left, grid.width);
  const int top = FFALIGN(margins.top, grid.height);
  if (left + margins.right >= frame.width || top + margins.bottom >= frame.height) return;
  frame.crop_left = left;
  frame.crop_top = top;
  frame.crop_right = margins.right;
  frame.crop_bottom = margins.bottom;
  must(av_frame_apply_cropping(&frame, AV_FRAME_CROP_UNALIGNED));
}

}  // namespace

FrameMetadata::FrameMetadata(const demux::ContainerHints& container, const config::Input& input)
    : hints_(container), display_aspect_(input.aspect), deinterlace_(input.deinterlace) {}

void FrameMetadata::observe(const AVFrame& frame) {
  if (!standard_definition_) {
    standard_definition_ = is_standard_definition(size_of(frame));
    if (hints_.pixel_aspect == coded_pixel_aspect(frame)) hints_.pixel_aspect.reset();
  }
  if (const auto* matrix = side_data<demux::DisplayMatrix>(frame, AV_FRAME_DATA_DISPLAYMATRIX)) {
    hints_.orientation = demux::orientation_of(*matrix);
  }
  if (const auto* mastering = side_data<AVMasteringDisplayMetadata>(frame, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA)) {
    hints_.hdr.mastering = *mastering;
  }
  if (const auto* level = side_data<AVContentLightMetadata>(frame, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL)) {
    hints_.hdr.light_level = *level;
  }
}

VideoFrame FrameMetadata::describe(FramePtr frame) {
  observe(*frame);
  hints_.colors.complete(*frame);
  VideoFrame video{.orientation = hints_.orientation,
                   .colors = read_colors(*frame, standard_definition_.value_or(false)),
                   .hdr = hints_.hdr};
  crop(*frame, hints_.crop);
  set_fields(*frame, fields(*frame));
  video.pixel_aspect = pixel_aspect(*frame);
  video.frame = std::move(frame);
  return video;
}

gpu::Ratio FrameMetadata::pixel_aspect(const AVFrame& frame) const {
  if (display_aspect_) {
    gpu::Ratio stored = reduced(display_aspect_->num, display_aspect_->den);
    if (gpu::swaps_axes(hints_.orientation)) std::swap(stored.num, stored.den);
    return reduced(stored.num * frame.height, stored.den * frame.width);
  }
  if (hints_.pixel_aspect && is_plausible(*hints_.pixel_aspect)) return *hints_.pixel_aspect;
  return coded_pixel_aspect(frame);
}

Fields FrameMetadata::fields(const AVFrame& frame) const {
  if (deinterlace_ == config::Deinterlace::off) return Fields::progressive;
  if (fields_of(frame) != Fields::progressive) return fields_of(frame);
  if (hints_.fields != Fields::progressive) return hints_.fields;
  return deinterlace_ == config::Deinterlace::on ? Fields::top_first : Fields::progressive;
}

}  // namespace stretchd::pipeline::input::decode
