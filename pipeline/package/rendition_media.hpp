#pragma once

#include <span>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/package/rendition.hpp"

namespace stretchd::pipeline::package {

/// Describes the `streams` of an HLS output. The profile and level are those that the encoder really chose, read from
/// its first `keyframe`.
[[nodiscard]] Rendition::Media describe_media(std::span<const codec::OutputStream> streams, const AVPacket& keyframe);

}  // namespace stretchd::pipeline::package
