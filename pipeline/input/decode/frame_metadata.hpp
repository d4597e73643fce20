#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "config/job.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::decode {

/// Settles how each frame is to be shown, from the frame, the frames before it, the container and the user.
class FrameMetadata {
 public:
  FrameMetadata(const demux::ContainerHints& container, const config::Input& input);

  /// Takes note of what a stream may say only once, from a frame that is not going to be shown.
  void observe(const AVFrame& frame);

  /// Crops the frame, without a copy, and leaves it flagged as interlaced only if it is to be deinterlaced.
  [[nodiscard]] VideoFrame describe(FramePtr frame);

 private:
  [[nodiscard]] gpu::Ratio pixel_aspect(const AVFrame& frame) const;
  [[nodiscard]] Fields fields(const AVFrame& frame) const;

  demux::ContainerHints hints_;
  std::optional<gpu::Ratio> display_aspect_;
  config::Deinterlace deinterlace_;
  /// Of the first frame: untagged colours must not shift when a stream changes its size.
  std::optional<bool> standard_definition_;
};

}  // namespace stretchd::pipeline::input::decode
