#pragma once

#include "config/job.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline {

/// The probe step: begins `source` with the streams that `job` takes, and describes it. Throws Error.
[[nodiscard]] InputInfo probe(FrameSource& source, const config::Job& job);

/// Describes an input of which only the header has been read.
[[nodiscard]] ContainerInfo describe_container(const Demuxer& demuxer);
/// Describes a source that has just begun, going by its first frame.
[[nodiscard]] InputInfo describe_input(const FrameSource& source);

}  // namespace stretchd::pipeline
