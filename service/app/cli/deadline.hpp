#pragma once

#include <atomic>
#include <optional>
#include <stop_token>
#include <thread>

#include "config/error.hpp"

namespace stretchd::service::app::cli {

/// Enforces a job's `timeout`, counted from its construction. Its token is stopped when the time is up, or when `stop`
/// is.
class Deadline {
 public:
  explicit Deadline(std::optional<double> seconds, const std::stop_token& stop = {});

  [[nodiscard]] std::stop_token token() const { return source_.get_token(); }

  /// Calls `work`. If that fails once the time is up, throws kJobTimeout instead.
  template <class Work>
  auto enforce(const Work& work) const {
    try {
      return work();
    } catch (const Error&) {
      throw_if_expired();
      throw;
    }
  }

  void throw_if_expired() const;

 private:
  struct RequestStop {
    std::stop_source source;
    void operator()() const { source.request_stop(); }
  };

  std::optional<double> seconds_;
  std::stop_source source_;
  std::stop_callback<RequestStop> forward_;
  std::atomic<bool> expired_ = false;
  std::jthread timer_;
};

}  // namespace stretchd::service::app::cli
