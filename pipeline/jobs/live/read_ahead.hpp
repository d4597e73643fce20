#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <mutex>
#include <stop_token>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// Video packets between the thread that reads them as they come and the one that decodes them as they fall due.
/// Once `stop` is requested, whatever waits throws kCanceled.
class ReadAhead {
 public:
  explicit ReadAhead(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Waits while it holds ten seconds, or too many bytes. Every packet has a dts.
  void push(PacketPtr packet);
  /// Nothing more will be pushed.
  void close();

  /// Null if none comes within `patience`, or it has ended.
  [[nodiscard]] PacketPtr pop(Nanoseconds patience);
  [[nodiscard]] bool ended() const;
  /// Drops what lies before the next keyframe, if it holds one, and returns how many packets that was.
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
