#pragma once

#include <cstdint>
#include <string>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::package {

/// What a master playlist says about one HLS output.
struct Rendition {
  struct Media {
    gpu::Size size;
    double frame_rate = 0;
    std::string codecs;       ///< In RFC 6381 notation. Empty if any of the codecs has no such name.
    std::string video_range;  ///< "PQ", "HLG", or empty for SDR.
  };
  Media media;
  std::int64_t peak_bits_per_second = 0;
  std::int64_t mean_bits_per_second = 0;  ///< 0 while it is not known.
};

}  // namespace stretchd::pipeline::package
