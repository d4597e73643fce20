#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "pipeline/encode/track.hpp"

/// What the kinds of subtitle track share.
namespace stretchd::pipeline::encode {

inline constexpr AVRational kMillisecondBase{1, 1000};

[[nodiscard]] std::string_view as_text(const std::uint8_t* bytes, std::size_t size);
/// A packet with the times and side data of `packet`.
[[nodiscard]] PacketPtr with_data(const AVPacket& packet, const std::string& bytes);

[[nodiscard]] std::string_view webvtt_settings(const AVPacket& cue);
void set_webvtt_settings(AVPacket& cue, std::string_view settings);

/// Trims a cue to the times from zero to `length`. Returns false if nothing is left of it.
[[nodiscard]] bool trim_cue(AVPacket& cue, Nanoseconds length);

/// Returns the packet for `subtitle`, without times. It is null if the encoder fails, and may be empty.
[[nodiscard]] PacketPtr encode_cue(AVCodecContext& encoder, const AVSubtitle& subtitle);

// These return null if a codec cannot be opened.
/// Converts one text format to another.
[[nodiscard]] std::unique_ptr<Track> make_text_subtitle_track(const TrackSetup& setup, CodecPtr decoder);
/// Re-encodes DVD subtitles that have no header, to give them a size and a palette.
[[nodiscard]] std::unique_ptr<Track> make_dvd_subtitle_track(const TrackSetup& setup, CodecPtr decoder);

}  // namespace stretchd::pipeline::encode
