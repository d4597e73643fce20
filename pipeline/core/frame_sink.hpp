#pragma once

#include <vector>

#include "gpu/core/scaling.hpp"
#include "pipeline/core/frame_pool.hpp"

namespace stretchd::pipeline::inline core {

/// Takes the rendered frames of one output. The renderer writes to it, and an encoder or a preview implements it.
class FrameSink {
 public:
  virtual ~FrameSink() = default;

  /// The memory layout that its frames must have.
  [[nodiscard]] virtual FramePool::Rows rows() const { return FramePool::Rows::aligned; }
  /// `placement` says which part of the source frame was drawn where in `frame`.
  virtual void push_frame(FramePtr frame, const gpu::Placement& placement) = 0;
  /// Called after the last frame.
  virtual void close() = 0;
};

/// Points to each element of a container of FrameSinks.
template <class Sinks>
[[nodiscard]] std::vector<FrameSink*> as_frame_sinks(Sinks& sinks) {
  std::vector<FrameSink*> pointers;
  pointers.reserve(sinks.size());
  for (FrameSink& sink : sinks) pointers.push_back(&sink);
  return pointers;
}

}  // namespace stretchd::pipeline::inline core
