#pragma once

#include <memory>
#include <vector>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/frame_sink.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/render/color_converter.hpp"
#include "pipeline/render/presenter.hpp"

namespace stretchd::pipeline {

/// The middle of the pipeline: draws each picture into a pooled frame of every output, and hands those on.
class Renderer {
 public:
  /// `threads` may share a frame's rows. Throws kBackendUnavailable.
  Renderer(config::Backend backend, int threads, std::vector<FrameSink*> outputs, RunContext& job);

  /// Waits while the queue is full.
  void push(VideoFrame picture) { queue_.push(std::move(picture)); }
  void close() { queue_.close(); }

  /// Presents until the queue is closed, and then closes the outputs'. For a thread of its own.
  void run();

  // Not while `run` does.
  [[nodiscard]] std::string backend_name() const { return presenter_->backend_name(); }
  /// Of the first picture, by output.
  [[nodiscard]] const std::vector<gpu::Placement>& placements() const { return placements_; }

 private:
  [[nodiscard]] Batch make_batch(const VideoFrame& picture);
  void hand_on();

  std::vector<FrameSink*> outputs_;
  RunContext& job_;
  BoundedQueue<VideoFrame> queue_;
  ColorConverter color_converter_;
  std::unique_ptr<Presenter> presenter_;
  std::vector<FramePool> pools_;
  std::vector<gpu::Placement> placements_;
};

}  // namespace stretchd::pipeline
