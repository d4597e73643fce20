#pragma once

#include <string_view>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::codec {

inline constexpr int kMaxOpusBitratePerChannel = 256000;

/// Encoders of one family take the same options. encode/encoder_options.cpp has a function for each.
enum class EncoderFamily { other, x264, x265, svt_av1, aom, rav1e, vp8, vp9 };

/// When an encoder obeys a request to make a given frame a keyframe. Where it does not, it has to be restarted.
enum class ForcedKeyframes { always, only_with_crf, never };

/// What we know about an encoder beyond what FFmpeg declares. No other code compares encoder names.
struct EncoderTraits {
  std::string_view name;  ///< FFmpeg's name for it.
  EncoderFamily family = EncoderFamily::other;
  bool preferred = false;  ///< It is chosen for its codec, ahead of any encoder further down the table.
  /// The encoder to use instead if this one cannot do what the job asks, unless the job names an encoder.
  const char* fallback = nullptr;
  /// It takes the length of a frame from the frame rate. Others take it from the time base, unless they are told
  /// better.
  bool reads_frame_rate = false;
  bool joinable = false;  ///< Its packets from separate runs form a valid stream, so a job can be split into chunks.
  ForcedKeyframes forced_keyframes = ForcedKeyframes::always;
  bool always_detects_scenes = false;   ///< It adds keyframes at scene changes, and has no option to stop that.
  bool low_latency = true;              ///< It can be set to hold no frame back, as a live job needs.
  bool needs_even_size = false;         ///< It needs an even width and height, even though its codec allows odd ones.
  int min_side = 1;                     ///< The smallest width or height that it accepts, in pixels.
  bool hangs_if_closed_unused = false;  ///< It has to be given a frame before it is closed.
};

/// An encoder that the table does not list gets the defaults.
[[nodiscard]] const EncoderTraits& encoder_traits(const AVCodec& encoder);

/// The best software encoder for `codec` in this FFmpeg. Null if there is none.
[[nodiscard]] const AVCodec* preferred_encoder(AVCodecID codec);
/// The fallback of `encoder`. Null if it has none, or this FFmpeg lacks it.
[[nodiscard]] const AVCodec* fallback_encoder(const AVCodec& encoder);
/// Whether chunks that `encoder` wrote separately can be joined.
[[nodiscard]] bool can_be_joined(const AVCodec& encoder);

}  // namespace stretchd::pipeline::codec
