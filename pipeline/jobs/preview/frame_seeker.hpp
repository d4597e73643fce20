#pragma once

#include <memory>

#include "pipeline/jobs/preview/frame_cursor.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::jobs::preview {

/// Finds the source frame that an output shows at a given time.
class FrameSeeker {
 public:
  /// `start_cursor` must have been begun in the same way as the job's own source. `output_rate` is its
  /// SourceOptions::max_output_rate. If `can_reopen` is false, as for a pipe, the seeker only reads forward.
  /// `measured_end` is on the input's clock, and overrides the duration in the input's header. `options` must outlive
  /// the seeker.
  FrameSeeker(std::unique_ptr<FrameCursor> start_cursor, config::Input input, std::optional<AVRational> output_rate,
              bool can_reopen, std::optional<Nanoseconds> measured_end, const RunOptions& options);

  [[nodiscard]] const FrameCursor& start_cursor() const { return *start_cursor_; }

  /// The durations of the whole input and of the outputs. Absent if unknown. See VideoPlan for `fills_gaps`.
  [[nodiscard]] std::optional<Nanoseconds> input_length() const { return length(true); }
  [[nodiscard]] std::optional<Nanoseconds> output_length(bool fills_gaps = false) const;

  /// `at` is on the output's clock, and the output's exact end time gives the last frame. The result is valid until the
  /// next call. Throws kEmptyRange if `at` is past the end. After any Error other than kEmptyRange and kCanceled, the
  /// seeker must be discarded.
  [[nodiscard]] const VideoFrame& frame_at(Nanoseconds at, const plan::VideoPlan& plan, const std::stop_token& stop);

 private:
  [[nodiscard]] FrameCursor& cursor_before(Nanoseconds at, const std::function<bool(Nanoseconds)>& is_due,
                                           const std::stop_token& stop);
  void reopen(Nanoseconds at, const std::stop_token& stop);
  [[nodiscard]] std::optional<Nanoseconds> length(bool with_audio) const;
  [[nodiscard]] bool is_within_known_length(Nanoseconds at) const;

  std::unique_ptr<FrameCursor> start_cursor_;
  std::unique_ptr<FrameCursor> seek_cursor_;  ///< The cursor that the latest seek opened, or null.
  config::Input input_;
  std::optional<AVRational> output_rate_;
  bool can_reopen_;
  std::optional<Nanoseconds> measured_end_;
  const RunOptions& options_;
};

}  // namespace stretchd::pipeline::jobs::preview
