#pragma once

#include <optional>

#include "pipeline/encode/track.hpp"

namespace stretchd::pipeline::encode {

/// Copies an audio stream without transcoding it.
class CopiedAudio final : public Track {
 public:
  /// `parameters` describes the packets.
  CopiedAudio(const TrackSetup& setup, const AVCodecParameters& parameters);

  void write(PacketPtr packet) override;
  void finish() override { warn_of_overlap(name_, overlap_, warnings_); }

  [[nodiscard]] int stream() const { return stream_; }

 private:
  void fill_gap(AVPacket& next, Nanoseconds& end);

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::string name_;
  ParametersPtr parameters_;
  Nanoseconds length_;
  int stream_;
  std::optional<Nanoseconds> end_;
  Nanoseconds overlap_ = 0;  ///< How much overlapped earlier audio, and so cannot be heard.
};

}  // namespace stretchd::pipeline::encode
