#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::encode {

/// The tick of `rate` at which a frame of this `time` first shows.
[[nodiscard]] std::int64_t tick_at(AVRational rate, Nanoseconds time);

/// Repeats and drops frames so that one falls on every tick of a fixed rate. Closed captions come out once each,
/// in order, whichever frames carried them.
class FrameRateConverter {
 public:
  using Sink = std::function<void(FramePtr)>;

  FrameRateConverter(AVRational rate, Sink sink) : rate_(rate), sink_(std::move(sink)) {}

  /// Frames must come with rising times.
  void push(FramePtr frame);
  /// Shows the last frame for its duration.
  void finish();

 private:
  void show_until(std::int64_t tick);
  void take_captions(AVFrame& frame);
  void give_captions(AVFrame& frame);

  AVRational rate_;
  Sink sink_;
  FramePtr held_;
  std::int64_t next_tick_ = 0;
  bool any_shown_ = false;
  std::vector<std::uint8_t> captions_;
};

}  // namespace stretchd::pipeline::encode
