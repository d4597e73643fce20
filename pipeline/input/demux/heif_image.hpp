#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// The primary image of an AVIF or HEIC file (ISO/IEC 23008-12), whose properties FFmpeg 5.1 ignores.
struct HeifImage {
  std::string type;  ///< "av01", "hvc1", or "grid" for an image that is made of tiles.
  gpu::Orientation orientation = gpu::Orientation::identity;
  std::string aperture;  ///< The body of its `clap` box.
  bool has_alpha = false;
};

/// Parses the body of a file's `meta` box.
[[nodiscard]] HeifImage parse_heif_image(std::string_view meta);

/// Absent if `file` is not a HEIF file. Its position is preserved.
[[nodiscard]] std::optional<HeifImage> read_heif_image(AVIOContext& file);

}  // namespace stretchd::pipeline::input::demux
