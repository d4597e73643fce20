#pragma once

#include <functional>
#include <utility>

namespace stretchd::pipeline::inline core {

/// While it exists, calls `on_arrival` for every block of input that is read on its thread. One call into libav can
/// read for minutes, for example to reach an index at the end of a download that cannot seek. This lets the caller
/// report that as progress, so that it is not mistaken for a stall.
class ReadObserver {
 public:
  explicit ReadObserver(std::function<void()> on_arrival)
      : on_arrival_(std::move(on_arrival)), outer_(std::exchange(current_, this)) {}
  ReadObserver(const ReadObserver&) = delete;
  ReadObserver& operator=(const ReadObserver&) = delete;
  ~ReadObserver() { current_ = outer_; }

  static void notify() {
    if (current_ != nullptr) current_->on_arrival_();
  }

 private:
  static inline thread_local const ReadObserver* current_ = nullptr;

  std::function<void()> on_arrival_;
  const ReadObserver* outer_;
};

}  // namespace stretchd::pipeline::inline core
