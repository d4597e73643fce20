#pragma once

#include <optional>

#include "config/job.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::decode {

/// Determines how each frame is to be displayed, from the frame itself, earlier frames, the container and the job.
class FrameMetadata {
 public:
  FrameMetadata(const demux::ContainerHints& container, const config::Input& input);

  /// Records metadata that a stream may carry only once. Call it even for frames that will not be shown.
  void observe(const AVFrame& frame);

  /// Crops the frame, without a copy, and flags it as interlaced if only the container does.
  [[nodiscard]] VideoFrame describe(FramePtr frame);

  /// As far as the frames so far show.
  [[nodiscard]] const Projection& projection() const { return hints_.projection; }

 private:
  [[nodiscard]] gpu::Ratio pixel_aspect(const AVFrame& frame, gpu::Orientation orientation);

  demux::ContainerHints hints_;
  std::optional<gpu::Ratio> display_aspect_;
  gpu::Orientation rotation_;
  /// Taken from the first frame, so that untagged colours do not shift when a stream changes its size.
  std::optional<bool> standard_definition_;
};

}  // namespace stretchd::pipeline::input::decode
