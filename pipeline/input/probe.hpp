#pragma once

#include "config/job.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::input {

/// The probe step: begins `source` with the streams that `job` uses, and describes the input. The source is
/// then held to the run's limit on duration. Throws Error.
[[nodiscard]] plan::InputInfo probe(FrameSource& source, const config::Job& job);

/// Describes an input of which only the header has been read.
[[nodiscard]] plan::ContainerInfo describe_container(const demux::Demuxer& demuxer);
/// Describes a source that has just begun, based on its first frame.
[[nodiscard]] plan::InputInfo describe_input(const FrameSource& source);

}  // namespace stretchd::pipeline::input
