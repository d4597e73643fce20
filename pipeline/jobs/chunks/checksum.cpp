#include "pipeline/jobs/chunks/checksum.hpp"

extern "C" {
#include <libavutil/imgutils.h>
#include <libavutil/intreadwrite.h>
#include <libavutil/murmur3.h>
}
#include <fmt/core.h>

#include <array>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::jobs::chunks {

Checksum::Checksum() : state_(allocated(av_murmur3_alloc())) { av_murmur3_init(state_.get()); }

void Checksum::add(std::span<const std::uint8_t> bytes) { av_murmur3_update(state_.get(), bytes.data(), bytes.size()); }

template <class... Values>
void Checksum::add_values(const Values&... values) {
  static_assert((std::has_unique_object_representations_v<Values> && ...));
  (add({reinterpret_cast<const std::uint8_t*>(&values), sizeof values}), ...);
}

void Checksum::add(const FrameFormat& format) {
  const FrameGeometry& geometry = format.geometry;
  const Colors& colors = format.colors;
  add_values(geometry.stored.width, geometry.stored.height, static_cast<int>(format.pixel_format),
             geometry.pixel_aspect, geometry.orientation, colors.space.matrix, colors.space.range, colors.space.siting,
             colors.primaries, colors.transfer);
  if (format.hdr.mastering) add_values(*format.hdr.mastering);
  if (format.hdr.light_level) add_values(*format.hdr.light_level);
}

void Checksum::add(const VideoFrame& video) {
  const AVFrame& frame = *video.frame;
  add(frame_format_of(video));
  add_values(frame.pts);
  const AVPixelFormat format = format_of(frame);
  for (int plane = 0; plane < av_pix_fmt_count_planes(format); ++plane) {
    const int shift = plane == 1 || plane == 2 ? av_pix_fmt_desc_get(format)->log2_chroma_h : 0;
    const std::size_t row_bytes = must(av_image_get_linesize(format, frame.width, plane));
    for (std::ptrdiff_t row = 0; row < AV_CEIL_RSHIFT(frame.height, shift); ++row) {
      add({frame.data[plane] + row * frame.linesize[plane], row_bytes});
    }
  }
  if (const AVFrameSideData* captions = av_frame_get_side_data(&frame, AV_FRAME_DATA_A53_CC)) {
    add({captions->data, captions->size});
  }
}

std::string Checksum::finish() {
  std::array<std::uint8_t, 16> bytes{};
  av_murmur3_final(state_.get(), bytes.data());
  return fmt::format("{:016x}", AV_RL64(bytes.data()));
}

std::string format_checksum(const FrameFormat& format) {
  Checksum checksum;
  checksum.add(format);
  return checksum.finish();
}

}  // namespace stretchd::pipeline::jobs::chunks
