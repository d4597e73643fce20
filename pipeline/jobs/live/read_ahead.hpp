#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <mutex>
#include <stop_token>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// The queue of video packets between the thread that reads them as they arrive and the thread that decodes them when
/// they are due. Once `stop` is requested, `push` and `pop` throw kCanceled.
class ReadAhead {
 public:
  explicit ReadAhead(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Blocks while the queue holds ten seconds of video, or too many bytes or packets. `packet` must have a dts.
  void push(PacketPtr packet);
  /// Nothing more will be pushed.
  void close();

  /// Null if no packet arrives within `timeout`, or if the queue is closed and empty.
  [[nodiscard]] PacketPtr pop(Nanoseconds timeout);
  [[nodiscard]] bool ended() const;
  /// Drops the packets before the next keyframe, if one is queued, and returns how many it dropped.
  std::size_t skip_to_keyframe();
  [[nodiscard]] bool holds_keyframe() const;

 private:
  const std::stop_token stop_;
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<PacketPtr> packets_;
  std::size_t bytes_ = 0;
  bool closed_ = false;
};

}  // namespace stretchd::pipeline::jobs::live
