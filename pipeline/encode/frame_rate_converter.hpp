#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::encode {

/// The number of the output frame (the tick of `rate`) at which a source frame with this `time` is first shown.
[[nodiscard]] std::int64_t tick_at(AVRational rate, Nanoseconds time);

/// Converts to a constant frame rate by repeating and dropping frames. Closed captions come out exactly once and in
/// order, even if the frame that carried them is dropped or repeated.
class FrameRateConverter {
 public:
  using Sink = std::function<void(FramePtr)>;

  FrameRateConverter(AVRational rate, Sink sink) : rate_(rate), sink_(std::move(sink)) {}

  /// Timestamps must increase from frame to frame.
  void push(FramePtr frame);
  /// Emits the last frame, repeated as often as its duration requires.
  void finish();

 private:
  void emit_until(std::int64_t tick);
  void extract_captions(AVFrame& frame);
  void attach_captions(AVFrame& frame);

  AVRational rate_;
  Sink sink_;
  FramePtr held_;
  std::int64_t next_tick_ = 0;
  bool emitted_any_ = false;
  std::vector<std::uint8_t> pending_captions_;
};

}  // namespace stretchd::pipeline::encode
