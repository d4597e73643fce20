#pragma once

#include <string>
#include <vector>

namespace stretchd::pipeline::codec {

/// What the job document can name and this FFmpeg can write.
struct Capabilities {
  std::string ffmpeg_version;
  std::vector<std::string> video_codecs;
  std::vector<std::string> audio_codecs;
  std::vector<std::string> containers;
};

[[nodiscard]] Capabilities capabilities();

}  // namespace stretchd::pipeline::codec
