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

/// The step between decoding and encoding. It draws each source frame into a pooled frame for every output, and passes
/// those frames to the sinks.
class Renderer {
 public:
  /// The frames of `outputs[i]` go to `sinks[i]`, and both must outlive the renderer. Up to `threads` threads share the
  /// rows of a frame. Throws kBackendUnavailable.
  Renderer(std::span<const plan::OutputPlan> outputs, std::vector<FrameSink*> sinks, config::Backend backend,
           int threads, RunContext& context);

  /// Blocks while the queue is full.
  void push(VideoFrame frame) { queue_.push(std::move(frame)); }
  void close() { queue_.close(); }

  /// Renders frames until the queue is closed, and then closes the sinks. Call it on a thread of its own.
  void run();

  // Do not call these two while `run` is running.
  [[nodiscard]] std::string backend_name() const { return presenter_->backend_name(); }
  /// Where the first frame was placed in each output.
  [[nodiscard]] const std::vector<gpu::Placement>& placements() const { return placements_; }

 private:
  [[nodiscard]] Batch make_batch(const VideoFrame& source);
  void forward_finished_batches();

  std::span<const plan::OutputPlan> outputs_;
  std::vector<FrameSink*> sinks_;
  RunContext& context_;
  BoundedQueue<VideoFrame> queue_;
  ColorConverter color_converter_;
  std::unique_ptr<Presenter> presenter_;
  std::vector<FramePool> pools_;
  std::vector<gpu::Placement> placements_;
};

/// How many threads the renderer of a job with `cores` cores should use. Most cores are left to the codecs, unless the
/// input and all outputs are raw video.
[[nodiscard]] int render_threads(const plan::JobPlan& plan, int cores);

}  // namespace stretchd::pipeline::render
