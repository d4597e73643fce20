#include "pipeline/core/pixel_format.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include "config/error.hpp"
#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

PixelTraits traits_of(AVPixelFormat format) {
  const AVPixFmtDescriptor* descriptor = av_pix_fmt_desc_get(format);
  if (descriptor == nullptr) return {};
  const bool rgb = (descriptor->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL | AV_PIX_FMT_FLAG_BAYER)) != 0 ||
                   format == AV_PIX_FMT_XYZ12LE || format == AV_PIX_FMT_XYZ12BE;
  return {.depth = descriptor->comp[0].depth,
          .grid = {1 << descriptor->log2_chroma_w, 1 << descriptor->log2_chroma_h},
          .rgb = rgb,
          .gray = !rgb && descriptor->nb_components <= 2,
          .alpha = (descriptor->flags & AV_PIX_FMT_FLAG_ALPHA) != 0,
          .full_range = rgb || without_range(format) != format};
}

std::string name_of(AVPixelFormat format) {
  const char* name = av_get_pix_fmt_name(format);
  return name != nullptr ? name : "unknown";
}

AVPixelFormat parse_pixel_format(const std::string& name, const std::string& pointer) {
  const AVPixelFormat format = av_get_pix_fmt(config::lower_case(name).c_str());
  if (format == AV_PIX_FMT_NONE || (av_pix_fmt_desc_get(format)->flags & AV_PIX_FMT_FLAG_HWACCEL) != 0) {
    throw Error(kInvalidValue,
                '"' + name +
                    "\" is not a pixel format. Use one of FFmpeg's names, such as yuv420p, yuv422p, yuv444p, "
                    "nv12, yuyv422, uyvy422, p010le, yuv420p10le or bgr0.",
                pointer);
  }
  return format;
}

gpu::Format stage_format(AVPixelFormat format) {
  using gpu::Format;
  switch (without_range(format)) {
    case AV_PIX_FMT_YUV420P: return Format::i420;
    case AV_PIX_FMT_YUV422P: return Format::i422;
    case AV_PIX_FMT_YUV444P: return Format::i444;
    case AV_PIX_FMT_YUV440P: return Format::i440;
    case AV_PIX_FMT_YUV411P: return Format::i411;
    case AV_PIX_FMT_YUV420P10LE: return Format::i010;
    case AV_PIX_FMT_YUV422P10LE: return Format::i210;
    case AV_PIX_FMT_YUV444P10LE: return Format::i410;
    case AV_PIX_FMT_YUVA420P: return Format::a420;
    case AV_PIX_FMT_YUVA444P: return Format::a444;
    case AV_PIX_FMT_YUVA444P10LE: return Format::a410;
    case AV_PIX_FMT_NV12: return Format::nv12;
    case AV_PIX_FMT_NV21: return Format::nv21;
    case AV_PIX_FMT_NV16: return Format::nv16;
    case AV_PIX_FMT_NV24: return Format::nv24;
    case AV_PIX_FMT_P010LE: return Format::p010;
    case AV_PIX_FMT_P210LE: return Format::p210;
    case AV_PIX_FMT_P410LE: return Format::p410;
    case AV_PIX_FMT_YUYV422: return Format::yuy2;
    case AV_PIX_FMT_UYVY422: return Format::uyvy;
    case AV_PIX_FMT_BGR24: return Format::r8g8b8;
    case AV_PIX_FMT_RGB24: return Format::b8g8r8;
    case AV_PIX_FMT_BGRA: return Format::a8r8g8b8;
    case AV_PIX_FMT_BGR0: return Format::x8r8g8b8;
    case AV_PIX_FMT_RGBA: return Format::a8b8g8r8;
    case AV_PIX_FMT_RGB0: return Format::x8b8g8r8;
    case AV_PIX_FMT_RGBA64LE: return Format::a16b16g16r16;
    default: return Format::unknown;
  }
}

AVPixelFormat without_range(AVPixelFormat format) {
  switch (format) {
    case AV_PIX_FMT_YUVJ420P: return AV_PIX_FMT_YUV420P;
    case AV_PIX_FMT_YUVJ422P: return AV_PIX_FMT_YUV422P;
    case AV_PIX_FMT_YUVJ444P: return AV_PIX_FMT_YUV444P;
    case AV_PIX_FMT_YUVJ440P: return AV_PIX_FMT_YUV440P;
    case AV_PIX_FMT_YUVJ411P: return AV_PIX_FMT_YUV411P;
    default: return format;
  }
}

AVPixelFormat planar_yuv(const PixelTraits& traits) {
  const bool high_bit_depth = traits.depth > 8;
  const bool quarter_chroma = traits.gray || (traits.grid.width > 1 && traits.grid.height > 1);
  if (traits.alpha && high_bit_depth) return AV_PIX_FMT_YUVA444P10LE;
  if (traits.alpha) return quarter_chroma ? AV_PIX_FMT_YUVA420P : AV_PIX_FMT_YUVA444P;
  if (quarter_chroma) return high_bit_depth ? AV_PIX_FMT_YUV420P10LE : AV_PIX_FMT_YUV420P;
  if (traits.grid.width > 1) return high_bit_depth ? AV_PIX_FMT_YUV422P10LE : AV_PIX_FMT_YUV422P;
  return high_bit_depth ? AV_PIX_FMT_YUV444P10LE : AV_PIX_FMT_YUV444P;
}

AVPixelFormat nearest_stage_format(AVPixelFormat format) {
  if (stage_format(format) != gpu::Format::unknown) return format;
  const PixelTraits traits = traits_of(format);
  if (!traits.rgb) return planar_yuv(traits);
  if (traits.depth > 8) return AV_PIX_FMT_RGBA64LE;
  return traits.alpha ? AV_PIX_FMT_BGRA : AV_PIX_FMT_BGR0;
}

gpu::ImageView view_of(const AVFrame& frame, const gpu::ColorSpace& color_space) {
  gpu::ImageView view{.format = stage_format(format_of(frame)), .size = size_of(frame), .color_space = color_space};
  for (int plane = 0; plane < gpu::plane_count(view.format); ++plane) {
    view.planes[plane] = {frame.data[plane], frame.linesize[plane]};
  }
  return view;
}

}  // namespace stretchd::pipeline::inline core
