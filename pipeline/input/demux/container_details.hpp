#pragma once

#include <map>
#include <set>
#include <string>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// What a container's header says besides libav's stream parameters. Some of it is read from the file directly, because
/// FFmpeg 5.1 ignores it, and is missing if the input cannot seek.
struct ContainerDetails {
  ContainerHints video;
  bool is_spatial = false;          ///< See Mp4Track::spatial.
  bool has_separate_alpha = false;  ///< It is a still image whose transparency is a second image.
  // These go by stream index.
  std::map<int, std::string> titles;
  std::set<int> encrypted_streams;
  std::set<int> alpha_streams;
};

[[nodiscard]] ContainerDetails read_container_details(AVFormatContext& input, const AVStream& video);

}  // namespace stretchd::pipeline::input::demux
