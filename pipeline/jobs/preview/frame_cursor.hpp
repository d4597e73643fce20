#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <vector>

#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline::jobs::preview {

/// An open input that rests on one picture and can be wound forward. Its times are the input's own, so two reels of
/// one input agree on them wherever they start. After an Error other than `wind`'s kCanceled it is of no more use.
class FrameCursor {
 public:
  /// `options` must outlive the reel. `stop` interrupts this call only, and likewise for the others.
  FrameCursor(const config::Input& input, const RunOptions& options, const std::stop_token& stop);

  /// Probes the input for `job`, of which only the outputs count. Rests on the first frame.
  void begin(const config::Job& job, const std::stop_token& stop);

  [[nodiscard]] const input::FrameSource& source() const { return *source_; }
  [[nodiscard]] const Warnings& warnings() const { return job_.warnings; }

  // After `begin`.
  [[nodiscard]] const plan::InputInfo& info() const { return info_; }
  [[nodiscard]] const VideoFrame& first() const { return first_; }
  [[nodiscard]] const VideoFrame& current() const { return current_; }
  [[nodiscard]] Nanoseconds time_of(const VideoFrame& picture) const;
  /// When the last picture leaves the screen; absent unless `wind` has found the current one to be the last.
  [[nodiscard]] std::optional<Nanoseconds> end() const;

  /// Whether winding on to `time` costs no more than a seek would.
  [[nodiscard]] bool is_near(Nanoseconds time) const;
  /// Moves on for as long as the next picture's time `has_come`.
  void wind(const std::function<bool(Nanoseconds)>& has_come, const std::stop_token& stop);

 private:
  void look_ahead();

  RunContext job_;
  std::optional<input::FrameSource> source_;
  plan::InputInfo info_;
  VideoFrame first_;
  VideoFrame current_;
  std::optional<VideoFrame> next_;
  bool ended_ = false;
};

}  // namespace stretchd::pipeline::jobs::preview
