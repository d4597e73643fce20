#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::codec {

/// How a container handles audio before time zero, such as an encoder's priming or the pre-roll before a trim point.
enum class AudioPreroll {
  hidden,     ///< An edit list tells players to skip it.
  shifted,    ///< The muxer moves every stream later.
  forbidden,  ///< It must be left out.
};

/// An output format, and what it can hold. In each list of codecs the first is the default.
struct Container {
  std::string_view name;
  const char* muxer;  ///< FFmpeg's name.
  std::vector<std::string_view> extensions;
  std::vector<AVCodecID> video;
  std::vector<AVCodecID> audio;           ///< The audio codecs that a job may ask for.
  std::vector<AVCodecID> playable_audio;  ///< The audio codecs that its players support, which `auto` copies.
  /// The subtitle codecs that are copied. Other text subtitles are converted to the first, if that is a text codec.
  std::vector<AVCodecID> subtitles;
  AudioPreroll audio_preroll = AudioPreroll::shifted;
  bool chapters = false;
  bool attachments = false;
  bool tags = false;  ///< It holds metadata such as the title, the creation date and the location.

  /// Whether it holds only raw video frames, with no timestamps.
  [[nodiscard]] bool is_raw() const { return audio.empty(); }
  /// Whether it is MP4 or QuickTime.
  [[nodiscard]] bool is_iso_media() const { return name == "mp4" || name == "mov"; }
  /// Whether it is MPEG-TS, as the segments of HLS are too.
  [[nodiscard]] bool is_transport_stream() const { return std::string_view(muxer) == "mpegts"; }
  /// Whether it can mark a track as the default. Otherwise players take the first.
  [[nodiscard]] bool has_default_flag() const { return is_iso_media() || name == "matroska" || name == "webm"; }
  /// Whether codec headers such as H.264's SPS go into the container's header, rather than before each keyframe.
  [[nodiscard]] bool needs_global_headers() const;
};

[[nodiscard]] std::span<const Container> all_containers();

[[nodiscard]] bool contains(const std::vector<AVCodecID>& codecs, AVCodecID codec);

/// Whether FFmpeg can write `codec` into `container`, even if players do not support it there.
[[nodiscard]] bool muxer_supports(const Container& container, AVCodecID codec);

}  // namespace stretchd::pipeline::codec
