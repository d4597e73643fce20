#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <stop_token>
#include <utility>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::inline core {

/// A bounded queue between threads. Once `stop` is requested, `push` and `pop` throw kCanceled.
template <class T>
class BoundedQueue {
 public:
  /// The items that wait weigh no more than `capacity` together.
  BoundedQueue(int capacity, std::stop_token stop) : capacity_(capacity), stop_(std::move(stop)) {}

  /// Waits for room.
  void push(T item, int weight = 1) {
    std::unique_lock lock(mutex_);
    room_.wait(lock, stop_, [&] { return load_ + weight <= capacity_; });
    throw_if_stopped(stop_);
    items_.emplace_back(std::move(item), weight);
    load_ += weight;
    lock.unlock();
    filled_.notify_one();
  }

  /// Waits for an item. Absent once the channel is closed and empty.
  std::optional<T> pop() {
    std::unique_lock lock(mutex_);
    filled_.wait(lock, stop_, [&] { return closed_ || !items_.empty(); });
    throw_if_stopped(stop_);
    if (items_.empty()) return std::nullopt;
    std::optional<T> item = std::move(items_.front().first);
    load_ -= items_.front().second;
    items_.pop_front();
    lock.unlock();
    room_.notify_all();
    return item;
  }

  /// Nothing more will be pushed.
  void close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    filled_.notify_all();
  }

 private:
  const int capacity_;
  const std::stop_token stop_;
  std::mutex mutex_;
  std::condition_variable_any room_;
  std::condition_variable_any filled_;
  std::deque<std::pair<T, int>> items_;
  int load_ = 0;
  bool closed_ = false;
};

}  // namespace stretchd::pipeline::inline core
