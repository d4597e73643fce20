#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <vector>

#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline::jobs::preview {

/// An open input that is positioned on one frame and can only move forward. Its times are on the input's clock, so two
/// cursors on the same input agree on them wherever they start. After any Error other than kCanceled from `advance`,
/// the cursor must be discarded.
class FrameCursor {
 public:
  /// `options` must outlive the cursor. Here and in the other methods, `stop` interrupts only that one call.
  FrameCursor(const config::Input& input, const input::SourceOptions& source_options, const RunOptions& options,
              const std::stop_token& stop);

  /// Probes the input for the outputs of `job`, and positions the cursor on the first frame. The rest of `job` is
  /// ignored.
  void begin(const config::Job& job, const std::stop_token& stop);

  /// Reads the rest of a small input into memory, so that one that is too long is refused whatever its header says.
  /// Call it after `begin`, and only for a local file.
  void check_duration();

  [[nodiscard]] const input::FrameSource& source() const { return *source_; }
  [[nodiscard]] const Warnings& warnings() const { return context_.warnings; }

  // The methods below require `begin` to have been called.
  [[nodiscard]] const plan::InputInfo& info() const { return info_; }
  [[nodiscard]] const VideoFrame& first() const { return first_; }
  [[nodiscard]] const VideoFrame& current() const { return current_; }
  [[nodiscard]] Nanoseconds time_of(const VideoFrame& video) const;
  /// The end time of the input's last frame. Absent until `advance` has found that the current frame is the last.
  [[nodiscard]] std::optional<Nanoseconds> end() const;

  /// Whether decoding forward to `time` costs no more than a seek would.
  [[nodiscard]] bool is_near(Nanoseconds time) const;
  /// Moves forward as long as `is_due` returns true for the time of the next frame.
  void advance(const std::function<bool(Nanoseconds)>& is_due, const std::stop_token& stop);

 private:
  void decode_next();

  RunContext context_;
  std::optional<input::FrameSource> source_;
  plan::InputInfo info_;
  VideoFrame first_;
  VideoFrame current_;
  std::optional<VideoFrame> next_;
  bool ended_ = false;
};

}  // namespace stretchd::pipeline::jobs::preview
