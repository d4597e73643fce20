#pragma once

#include <map>
#include <optional>

#include "config/job.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::input::demux {

/// The codec of `stream`. Unlike FFmpeg 5.1, this knows WebVTT under Matroska's own name for it, S_TEXT/WEBVTT.
[[nodiscard]] AVCodecID codec_of(const AVStream& stream);

/// Corrects what libav gets wrong about the packets of some formats, and retimes the video for `input.frame_rate`.
class PacketRepair {
 public:
  /// `frame_rate` replaces the timing of the stream `video`.
  PacketRepair(const AVFormatContext& input, int video, std::optional<AVRational> frame_rate)
      : input_(input), video_(video), frame_rate_(frame_rate) {}

  /// The packet's times are in its stream's time base.
  void repair(AVPacket& packet);
  /// Call this after a seek.
  void restart() { audio_ends_.clear(); }

  /// Whether the audio's times may be right only if its packets are counted from the start of the file.
  [[nodiscard]] bool counts_audio() const;

 private:
  void restamp_ogg_audio(AVPacket& packet, const AVStream& stream);
  void restamp_avi_audio(AVPacket& packet);
  void retime_video(AVPacket& packet, const AVStream& stream, AVRational frame_rate);

  const AVFormatContext& input_;
  int video_;
  std::optional<AVRational> frame_rate_;
  std::int64_t video_packets_ = 0;
  std::map<int, std::int64_t> audio_ends_;  ///< By stream index, in that stream's time base.
};

}  // namespace stretchd::pipeline::input::demux
