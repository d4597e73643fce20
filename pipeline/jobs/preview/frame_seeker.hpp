#pragma once

#include <memory>

#include "pipeline/jobs/preview/frame_cursor.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::jobs::preview {

/// Finds the source picture that an output shows at a given time.
class FrameSeeker {
 public:
  /// `opening` has begun as the job's own source would. Unless it `can_reopen` its input, as with a pipe, the viewer
  /// only ever reads on. `measured_end`, on the input's clock, overrides its header. `options` must outlive it.
  FrameSeeker(std::unique_ptr<FrameCursor> opening, config::Input input, bool can_reopen,
              std::optional<Nanoseconds> measured_end, const RunOptions& options);

  [[nodiscard]] const FrameCursor& opening() const { return *opening_; }

  /// How long the whole input and the outputs last, if the header tells.
  [[nodiscard]] std::optional<Nanoseconds> input_length() const;
  [[nodiscard]] std::optional<Nanoseconds> output_length() const;

  /// `at` is on the output's clock; at its very end, the last picture counts. The result is valid until the next
  /// call. Throws kEmptyRange past the end. After any Error but that and kCanceled the viewer is of no more use.
  [[nodiscard]] const VideoFrame& picture_at(Nanoseconds at, const plan::VideoPlan& plan, const std::stop_token& stop);

 private:
  [[nodiscard]] FrameCursor& reel_before(Nanoseconds at, const std::function<bool(Nanoseconds)>& has_come,
                                         const std::stop_token& stop);
  void reopen(Nanoseconds at, const std::stop_token& stop);
  [[nodiscard]] bool is_within_header(Nanoseconds at) const;

  std::unique_ptr<FrameCursor> opening_;
  std::unique_ptr<FrameCursor> moved_;  ///< The one that last had to seek.
  config::Input input_;
  bool can_reopen_;
  std::optional<Nanoseconds> measured_end_;
  const RunOptions& options_;
};

}  // namespace stretchd::pipeline::jobs::preview
