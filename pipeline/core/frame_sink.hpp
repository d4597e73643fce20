#pragma once

#include <vector>

#include "pipeline/core/frame_pool.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline {

/// An output, as the stage that draws its frames sees it.
class FrameSink {
 public:
  virtual ~FrameSink() = default;

  [[nodiscard]] virtual const config::Output& spec() const = 0;
  [[nodiscard]] virtual const VideoPlan& plan() const = 0;
  /// How its frames must lie in memory.
  [[nodiscard]] virtual FramePool::Rows rows() const = 0;

  /// Where the picture lies in the frame that comes next.
  virtual void note_placement(const gpu::Placement& /*placement*/) {}
  virtual void push_frame(FramePtr frame) = 0;
  /// No frame follows.
  virtual void close() = 0;
};

template <class Outputs>
[[nodiscard]] std::vector<FrameSink*> as_stage_outputs(Outputs& outputs) {
  std::vector<FrameSink*> pointers;
  pointers.reserve(outputs.size());
  for (FrameSink& output : outputs) pointers.push_back(&output);
  return pointers;
}

}  // namespace stretchd::pipeline
