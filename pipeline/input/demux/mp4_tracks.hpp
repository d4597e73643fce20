#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// What the header of an MP4 or QuickTime track says, and FFmpeg 5.1 does not report.
struct Mp4Track {
  std::string name;
  bool encrypted = false;
  bool auxiliary = false;  ///< It is not shown itself. An animated AVIF keeps its alpha in such a track.
  bool spatial = false;    ///< It is Apple's spatial or immersive video, which may have a layer for a second eye.
  bool external = false;   ///< Its samples are in another file.
  std::string aperture;    ///< The body of its `clap` box, for `aperture_margins`.
};

/// The tracks in the body of a `moov` box, by their ID.
[[nodiscard]] std::map<int, Mp4Track> parse_mp4_tracks(std::string_view movie);

/// The margins that the body of a `clap` (clean aperture) box crops from a frame of size `coded`. Absent if it is empty
/// or does not fit the frame.
[[nodiscard]] std::optional<Margins> aperture_margins(std::string_view aperture, gpu::Size coded);

}  // namespace stretchd::pipeline::input::demux
