#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <nlohmann/json.hpp>
#include <optional>

#include "config/json.hpp"
#include "service/cluster/connection.hpp"

namespace stretchd::service::cluster {

/// A worker's request, as protocol.hpp describes it.
struct WorkerRequest {
  ConnectionPtr connection;
  std::string reply_to;
  std::string type;
  std::string delivery_id;
  config::Json body;

  void reply(std::string_view verdict, config::Json more = config::Json::object()) const {
    more["type"] = std::string(verdict);
    connection->publish(reply_to, config::json_text(more));
  }
};

/// The pending requests about one ticket. Any thread may add to it, and one thread takes from it.
class RequestQueue {
 public:
  void add(WorkerRequest request) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(std::move(request));
    arrived_.notify_one();
  }

  void push_front(WorkerRequest request) {
    const std::lock_guard lock(mutex_);
    requests_.push_front(std::move(request));
  }

  [[nodiscard]] std::optional<WorkerRequest> take(std::chrono::milliseconds time = {}) {
    std::unique_lock lock(mutex_);
    if (requests_.empty() &&
        (time.count() == 0 || !arrived_.wait_for(lock, time, [&] { return !requests_.empty(); }))) {
      return std::nullopt;
    }
    WorkerRequest request = std::move(requests_.front());
    requests_.pop_front();
    return request;
  }

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::deque<WorkerRequest> requests_;
};

}  // namespace stretchd::service::cluster
