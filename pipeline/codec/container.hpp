#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::codec {

/// What becomes of sound that lies before time zero: an encoder's priming, or the run-up to a cut.
enum class AudioPreroll {
  hidden,     ///< An edit list keeps it from being heard.
  shifted,    ///< The muxer moves every stream later.
  forbidden,  ///< It must be left out.
};

/// An output format, and what it can hold. In each list of codecs the first is the usual one.
struct Container {
  std::string_view name;
  const char* muxer;  ///< FFmpeg's name.
  std::vector<std::string_view> extensions;
  std::vector<AVCodecID> video;
  std::vector<AVCodecID> audio;         ///< That a job may ask for.
  std::vector<AVCodecID> played_audio;  ///< That its players take, and `auto` therefore copies.
  std::vector<AVCodecID> subtitles;     ///< That are copied. Other text is converted to the first, if that is text.
  AudioPreroll audio_preroll = AudioPreroll::shifted;
  bool chapters = false;
  bool attachments = false;
  bool tags = false;  ///< Such as the title, the creation date and the location.

  /// Nothing but frames, with no timestamps.
  [[nodiscard]] bool is_raw() const { return audio.empty(); }
  /// Whether codec headers such as H.264's SPS go into the container's header, rather than before each keyframe.
  [[nodiscard]] bool needs_global_headers() const;
};

[[nodiscard]] std::span<const Container> all_containers();

[[nodiscard]] bool contains(const std::vector<AVCodecID>& codecs, AVCodecID codec);

/// Whether FFmpeg can write `codec` into `container`, played or not.
[[nodiscard]] bool muxer_takes(const Container& container, AVCodecID codec);

}  // namespace stretchd::pipeline::codec
