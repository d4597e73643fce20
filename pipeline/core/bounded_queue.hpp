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
  /// `capacity` limits the total weight of the queued items.
  BoundedQueue(int capacity, std::stop_token stop) : capacity_(capacity), stop_(std::move(stop)) {}

  /// Blocks until the queue has room for `weight`.
  void push(T item, int weight = 1) {
    std::unique_lock lock(mutex_);
    not_full_.wait(lock, stop_, [&] { return total_weight_ + weight <= capacity_; });
    throw_if_stopped(stop_);
    items_.emplace_back(std::move(item), weight);
    total_weight_ += weight;
    lock.unlock();
    not_empty_.notify_one();
  }

  /// Blocks until there is an item. Returns nothing once the queue is closed and empty.
  std::optional<T> pop() {
    std::unique_lock lock(mutex_);
    not_empty_.wait(lock, stop_, [&] { return closed_ || !items_.empty(); });
    throw_if_stopped(stop_);
    if (items_.empty()) return std::nullopt;
    std::optional<T> item = std::move(items_.front().first);
    total_weight_ -= items_.front().second;
    items_.pop_front();
    lock.unlock();
    not_full_.notify_all();
    return item;
  }

  /// Marks the end of the items. Those already queued can still be popped.
  void close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    not_empty_.notify_all();
  }

 private:
  const int capacity_;
  const std::stop_token stop_;
  std::mutex mutex_;
  std::condition_variable_any not_full_;
  std::condition_variable_any not_empty_;
  std::deque<std::pair<T, int>> items_;
  int total_weight_ = 0;
  bool closed_ = false;
};

}  // namespace stretchd::pipeline::inline core
