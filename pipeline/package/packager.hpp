#pragma once

#include <cstdint>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/package/rendition.hpp"

namespace stretchd::pipeline::package {

/// A PacketSink that turns packets into the bytes of an output. Errors of its storage carry the JSON pointer of the
/// output's `url`.
class Packager : public codec::PacketSink {
 public:
  // How much has been written so far.
  [[nodiscard]] virtual std::int64_t bytes() const = 0;
  [[nodiscard]] virtual std::int64_t video_frames() const = 0;

  /// What a master playlist says about this output. Empty unless it is HLS.
  [[nodiscard]] virtual Rendition rendition() const { return {}; }
};

}  // namespace stretchd::pipeline::package
