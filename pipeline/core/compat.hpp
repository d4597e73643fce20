#pragma once

#include <cstdint>
#include <cstring>
#include <span>

#include "pipeline/core/handles.hpp"

/// Hides the API differences between FFmpeg 5.1 and 7.
namespace stretchd::pipeline::inline core {

[[nodiscard]] inline std::int64_t duration_of(const AVFrame& frame) {
#if LIBAVUTIL_VERSION_MAJOR >= 58
  return frame.duration;
#else
  return frame.pkt_duration;
#endif
}

inline void set_duration(AVFrame& frame, std::int64_t duration) {
#if LIBAVUTIL_VERSION_MAJOR >= 58
  frame.duration = duration;
#else
  frame.pkt_duration = duration;
#endif
}

[[nodiscard]] inline bool is_intra(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_KEY
  return (frame.flags & AV_FRAME_FLAG_KEY) != 0 || frame.pict_type == AV_PICTURE_TYPE_I;
#else
  return frame.key_frame != 0 || frame.pict_type == AV_PICTURE_TYPE_I;
#endif
}

enum class Fields { progressive, top_first, bottom_first };

[[nodiscard]] inline Fields fields_of(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  if ((frame.flags & AV_FRAME_FLAG_INTERLACED) == 0) return Fields::progressive;
  return (frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0 ? Fields::top_first : Fields::bottom_first;
#else
  if (frame.interlaced_frame == 0) return Fields::progressive;
  return frame.top_field_first != 0 ? Fields::top_first : Fields::bottom_first;
#endif
}

inline void set_fields(AVFrame& frame, Fields fields) {
#ifdef AV_FRAME_FLAG_INTERLACED
  frame.flags &= ~(AV_FRAME_FLAG_INTERLACED | AV_FRAME_FLAG_TOP_FIELD_FIRST);
  if (fields != Fields::progressive) frame.flags |= AV_FRAME_FLAG_INTERLACED;
  if (fields == Fields::top_first) frame.flags |= AV_FRAME_FLAG_TOP_FIELD_FIRST;
#else
  frame.interlaced_frame = fields != Fields::progressive ? 1 : 0;
  frame.top_field_first = fields == Fields::top_first ? 1 : 0;
#endif
}

/// Returns null if the stream has no side data of this `type`, or if it is smaller than a T.
template <class T>
[[nodiscard]] const T* side_data(const AVStream& stream, AVPacketSideDataType type) {
#if LIBAVCODEC_VERSION_MAJOR >= 61
  const AVPacketSideData* entry =
      av_packet_side_data_get(stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data, type);
  return entry != nullptr && entry->size >= sizeof(T) ? reinterpret_cast<const T*>(entry->data) : nullptr;
#else
  std::size_t size = 0;
  const std::uint8_t* data = av_stream_get_side_data(&stream, type, &size);
  return size >= sizeof(T) ? reinterpret_cast<const T*>(data) : nullptr;
#endif
}

template <class T>
[[nodiscard]] const T* side_data(const AVFrame& frame, AVFrameSideDataType type) {
  const AVFrameSideData* entry = av_frame_get_side_data(&frame, type);
  return entry != nullptr && entry->size >= sizeof(T) ? reinterpret_cast<const T*>(entry->data) : nullptr;
}

template <class T>
void add_side_data(AVStream& stream, AVPacketSideDataType type, const T& value) {
#if LIBAVCODEC_VERSION_MAJOR >= 61
  AVCodecParameters& to = *stream.codecpar;
  void* data =
      allocated(av_packet_side_data_new(&to.coded_side_data, &to.nb_coded_side_data, type, sizeof(T), 0))->data;
#else
  void* data = allocated(av_stream_new_side_data(&stream, type, sizeof(T)));
#endif
  std::memcpy(data, &value, sizeof(T));
}

/// Tells an encoder how many ticks of its time base a frame lasts. From FFmpeg 6.1 on, its frame rate does that.
inline void set_ticks_per_frame([[maybe_unused]] AVCodecContext& encoder) {
#if LIBAVCODEC_VERSION_MAJOR * 1000 + LIBAVCODEC_VERSION_MINOR < 60031
  const std::int64_t ticks = av_rescale_q(1, av_inv_q(encoder.framerate), encoder.time_base);
  encoder.ticks_per_frame = static_cast<int>(av_clip64(ticks, 1, INT_MAX / encoder.time_base.num));
#endif
}

#ifdef AV_PROFILE_AAC_LOW
inline constexpr int kAacLowComplexity = AV_PROFILE_AAC_LOW;
#else
inline constexpr int kAacLowComplexity = FF_PROFILE_AAC_LOW;
#endif

/// Before FFmpeg 6, the Matroska muxer declares Opus's codec delay but does not add it to the timestamps.
inline constexpr bool kMatroskaAddsCodecDelay = LIBAVFORMAT_VERSION_MAJOR >= 60;

namespace detail {

template <class T>
[[nodiscard]] std::span<const T> terminated_list(const T* values, T terminator) {
  std::size_t count = 0;
  while (values != nullptr && std::memcmp(&values[count], &terminator, sizeof(T)) != 0) ++count;
  return {values, count};
}

}  // namespace detail

// These list what an encoder accepts, and an empty list means anything. FFmpeg 7.1 deprecates the fields but still
// fills them.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
[[nodiscard]] inline auto pixel_formats_of(const AVCodec& codec) {
  return detail::terminated_list(codec.pix_fmts, AV_PIX_FMT_NONE);
}
[[nodiscard]] inline auto frame_rates_of(const AVCodec& codec) {
  return detail::terminated_list(codec.supported_framerates, AVRational{0, 0});
}
[[nodiscard]] inline auto sample_formats_of(const AVCodec& codec) {
  return detail::terminated_list(codec.sample_fmts, AV_SAMPLE_FMT_NONE);
}
[[nodiscard]] inline auto sample_rates_of(const AVCodec& codec) {
  return detail::terminated_list(codec.supported_samplerates, 0);
}
#pragma GCC diagnostic pop

}  // namespace stretchd::pipeline::inline core
