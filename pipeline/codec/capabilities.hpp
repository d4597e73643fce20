#pragma once

#include <string>
#include <vector>

namespace stretchd::pipeline::codec {

/// The codecs and containers that a job can name and that this build of FFmpeg can write.
struct Capabilities {
  std::string ffmpeg_version;
  std::vector<std::string> video_codecs;
  std::vector<std::string> audio_codecs;
  std::vector<std::string> containers;
};

[[nodiscard]] Capabilities capabilities();

}  // namespace stretchd::pipeline::codec
