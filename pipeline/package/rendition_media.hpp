#pragma once

#include "pipeline/core/handles.hpp"
#include "pipeline/package/rendition.hpp"

namespace stretchd::pipeline {

/// Describes a transport stream's `muxer`, whose first stream is the video. Profile and level are those that the
/// encoder really chose, read from its `keyframe`.
[[nodiscard]] Rendition::Media describe_media(const AVFormatContext& muxer, const AVPacket& keyframe);

}  // namespace stretchd::pipeline
