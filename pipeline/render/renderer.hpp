#pragma once

#include <memory>
#include <span>
#include <vector>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/frame_sink.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/render/color_converter.hpp"
#include "pipeline/render/presenter.hpp"

namespace stretchd::pipeline::render {

/// The middle of the pipeline: draws each source frame into a pooled frame of every output, and passes those on.
class Renderer {
 public:
  /// The frames of `outputs[i]` go to `sinks[i]`, and both must outlive the renderer. Up to `threads` threads share the
  /// rows of a frame. Throws kBackendUnavailable.
  Renderer(std::span<const plan::OutputPlan> outputs, std::vector<FrameSink*> sinks, config::Backend backend,
           int threads, RunContext& job);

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

  std::span<const plan::OutputPlan> outputs_;
  std::vector<FrameSink*> sinks_;
  RunContext& job_;
  BoundedQueue<VideoFrame> queue_;
  ColorConverter color_converter_;
  std::unique_ptr<Presenter> presenter_;
  std::vector<FramePool> pools_;
  std::vector<gpu::Placement> placements_;
};

/// How many of a job's `cores` its renderer should use. The codecs need most of them, unless there are none.
[[nodiscard]] int render_threads(const plan::JobPlan& plan, int cores);

}  // namespace stretchd::pipeline::render
