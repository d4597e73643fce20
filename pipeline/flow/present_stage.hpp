#pragma once

#include <memory>
#include <vector>

#include "pipeline/encode/stage_output.hpp"
#include "pipeline/flow/channel.hpp"
#include "pipeline/flow/job_context.hpp"
#include "pipeline/normalise/normaliser.hpp"
#include "pipeline/present/presenter.hpp"

namespace stretchd::pipeline {

/// The middle of the pipeline: draws each picture into a pooled frame of every output, and hands those on.
class PresentStage {
 public:
  /// `threads` may share a frame's rows. Throws kBackendUnavailable.
  PresentStage(config::Backend backend, int threads, std::vector<StageOutput*> outputs, JobContext& job);

  /// Waits while the queue is full.
  void push(Picture picture) { queue_.push(std::move(picture)); }
  void close() { queue_.close(); }

  /// Presents until the queue is closed, and then closes the outputs'. For a thread of its own.
  void run();

  // Not while `run` does.
  [[nodiscard]] std::string backend_name() const { return presenter_->backend_name(); }
  /// Of the first picture, by output.
  [[nodiscard]] const std::vector<gpu::Placement>& placements() const { return placements_; }

 private:
  [[nodiscard]] Batch make_batch(const Picture& picture);
  void hand_on();

  std::vector<StageOutput*> outputs_;
  JobContext& job_;
  Channel<Picture> queue_;
  Normaliser normaliser_;
  std::unique_ptr<Presenter> presenter_;
  std::vector<FramePool> pools_;
  std::vector<gpu::Placement> placements_;
};

}  // namespace stretchd::pipeline
