#pragma once

#include <functional>
#include <utility>

namespace stretchd::pipeline {

/// While it lives, hears of every block of input that arrives on its thread. One call into libav can read for minutes,
/// as when an index lies at the end of a download that cannot seek, and that is progress, not a stall.
class ArrivalWatch {
 public:
  explicit ArrivalWatch(std::function<void()> on_arrival)
      : on_arrival_(std::move(on_arrival)), outer_(std::exchange(current_, this)) {}
  ArrivalWatch(const ArrivalWatch&) = delete;
  ArrivalWatch& operator=(const ArrivalWatch&) = delete;
  ~ArrivalWatch() { current_ = outer_; }

  static void note_arrival() {
    if (current_ != nullptr) current_->on_arrival_();
  }

 private:
  static inline thread_local const ArrivalWatch* current_ = nullptr;

  std::function<void()> on_arrival_;
  const ArrivalWatch* outer_;
};

}  // namespace stretchd::pipeline
