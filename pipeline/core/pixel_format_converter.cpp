#include "pipeline/core/pixel_format_converter.hpp"

extern "C" {
#include <libavutil/opt.h>
#include <libswscale/swscale.h>
}

#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::inline core {

void PixelFormatConverter::FreeContext::operator()(SwsContext* context) const { sws_freeContext(context); }

void PixelFormatConverter::configure(const AVFrame& frame, const gpu::ColorSpace& space, AVPixelFormat format) {
  context_.reset(allocated(sws_alloc_context()));
  const int full = space.range == gpu::Range::full ? 1 : 0;
  // libswscale treats every grey format as full range. Declaring both sides full range keeps the levels unchanged.
  const int range = traits_of(format_of(frame)).gray ? 1 : full;
  const std::initializer_list<std::pair<const char*, int>> settings{
      {"srcw", frame.width},
      {"srch", frame.height},
      {"dstw", frame.width},
      {"dsth", frame.height},
      {"src_format", without_range(format_of(frame))},
      {"dst_format", format},
      {"src_range", range},
      {"dst_range", range},
      {"sws_flags", SWS_BILINEAR | SWS_ACCURATE_RND | SWS_FULL_CHR_H_INP | SWS_FULL_CHR_H_INT}};
  for (const auto& setting : settings) must(av_opt_set_int(context_.get(), setting.first, setting.second, 0));
  if (sws_init_context(context_.get(), nullptr, nullptr) < 0) {
    context_.reset();
    throw Error(kUndecodable, "The input's pixel format, " + name_of(format_of(frame)) + ", cannot be read.",
                kInputPointer);
  }
  const int* matrix = sws_getCoefficients(matrix_tag({.space = space}));
  constexpr int kUnity = 1 << 16;
  sws_setColorspaceDetails(context_.get(), matrix, range, matrix, range, 0, kUnity, kUnity);
}

FramePtr PixelFormatConverter::convert(const AVFrame& frame, const gpu::ColorSpace& space, AVPixelFormat format) {
  if (without_range(format_of(frame)) == without_range(format)) return share(frame);
  const std::tuple wanted{size_of(frame), frame.format, space, format};
  if (!context_ || wanted != configured_for_) configure(frame, space, format);
  configured_for_ = wanted;

  FramePtr converted = pool_.take(size_of(frame), format);
  must(av_frame_copy_props(converted.get(), &frame));
  must(sws_scale(context_.get(), frame.data, frame.linesize, 0, frame.height, converted->data, converted->linesize));
  return converted;
}

}  // namespace stretchd::pipeline::inline core
