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

/// MPEG-2 states the aspect ratio of the display, from which libav derives that of a pixel as if all rows were shown.
void remove_blanking(AVFrame& frame, AVCodecID codec) {
  const int rows = demux::blanking_rows(codec, size_of(frame));
  if (rows == 0 || traits_of(format_of(frame)).grid.height != 1) return;
  frame.sample_aspect_ratio = av_mul_q(frame.sample_aspect_ratio, {frame.height - rows, frame.height});
  crop(frame, {.top = rows});
}

/// In half side-by-side 3D, each eye is squeezed into half of the frame. Some files say so by a pixel aspect ratio that
/// would stretch both eyes to their full width, but the frame as a whole is meant to keep the shape of one.
gpu::Ratio eye_stretch(const AVStereo3D& stereo, gpu::Ratio pixel_aspect) {
  const double aspect = static_cast<double>(pixel_aspect.num) / pixel_aspect.den;
  const bool columns = stereo.type == AV_STEREO3D_SIDEBYSIDE || stereo.type == AV_STEREO3D_COLUMNS;
  const bool rows = stereo.type == AV_STEREO3D_TOPBOTTOM || stereo.type == AV_STEREO3D_LINES;
  // The limits lie between the anamorphic pixels of DVDs and their doubles and halves.
  return columns && aspect > 1.6 ? gpu::Ratio{2, 1} : rows && aspect < 0.8 ? gpu::Ratio{1, 2} : gpu::Ratio{};
}

}  // namespace

FrameMetadata::FrameMetadata(const demux::ContainerHints& container, const config::Input& input)
    : hints_(container), display_aspect_(input.aspect), rotation_(demux::clockwise(input.rotate_degrees)) {}

void FrameMetadata::observe(const AVFrame& frame) {
  if (!standard_definition_) {
    const int picture_rows = frame.height - demux::blanking_rows(hints_.codec, size_of(frame));
    standard_definition_ = is_standard_definition({frame.width, picture_rows});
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
  std::optional<AVStereo3D>& stereo = hints_.projection.stereo;
  if (const auto* packing = side_data<AVStereo3D>(frame, AV_FRAME_DATA_STEREO3D); packing != nullptr && !stereo) {
    stereo = *packing;
  }
  if (stereo && stereo->type == AV_STEREO3D_2D) stereo.reset();
}

VideoFrame FrameMetadata::describe(FramePtr frame) {
  observe(*frame);
  hints_.colors.complete(*frame);
  remove_blanking(*frame, hints_.codec);
  VideoFrame video{.orientation = demux::combine(hints_.orientation, rotation_),
                   .colors = read_colors(*frame, standard_definition_.value_or(false)),
                   .hdr = hints_.hdr};
  crop(*frame, hints_.crop);
  if (fields_of(*frame) == Fields::progressive) set_fields(*frame, hints_.fields);
  video.pixel_aspect = pixel_aspect(*frame, video.orientation);
  video.frame = std::move(frame);
  return video;
}

gpu::Ratio FrameMetadata::pixel_aspect(const AVFrame& frame, gpu::Orientation orientation) {
  if (display_aspect_) {
    gpu::Ratio stored = reduced(display_aspect_->num, display_aspect_->den);
    if (gpu::swaps_axes(orientation)) std::swap(stored.num, stored.den);
    return reduced(stored.num * frame.height, stored.den * frame.width);
  }
  const gpu::Ratio stated =
      hints_.pixel_aspect && is_plausible(*hints_.pixel_aspect) ? *hints_.pixel_aspect : coded_pixel_aspect(frame);
  Projection& projection = hints_.projection;
  if (projection.stereo) projection.eye_stretch = eye_stretch(*projection.stereo, stated);
  return reduced(stated.num * projection.eye_stretch.den, stated.den * projection.eye_stretch.num);
}

}  // namespace stretchd::pipeline::input::decode
