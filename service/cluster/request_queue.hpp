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
struct Letter {
  ConnectionPtr connection;
  std::string reply_to;
  std::string type;
  std::string hold;
  config::Json body;

  void answer(std::string_view verdict, config::Json more = config::Json::object()) const {
    more["type"] = std::string(verdict);
    connection->publish(reply_to, config::json_text(more));
  }
};

/// The letters about one ticket. One thread takes them, and any may add.
class Mailbox {
 public:
  void add(Letter letter) {
    const std::lock_guard lock(mutex_);
    letters_.push_back(std::move(letter));
    arrived_.notify_one();
  }

  void put_back(Letter letter) {
    const std::lock_guard lock(mutex_);
    letters_.push_front(std::move(letter));
  }

  [[nodiscard]] std::optional<Letter> take(std::chrono::milliseconds time = {}) {
    std::unique_lock lock(mutex_);
    if (letters_.empty() && (time.count() == 0 || !arrived_.wait_for(lock, time, [&] { return !letters_.empty(); }))) {
      return std::nullopt;
    }
    Letter letter = std::move(letters_.front());
    letters_.pop_front();
    return letter;
  }

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::deque<Letter> letters_;
};

}  // namespace stretchd::service::cluster
