#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "pipeline/core/report.hpp"

namespace stretchd::service::telemetry {

/// What /metrics shows. Thread-safe. Label values must come from small, fixed sets.
class Metrics {
 public:
  explicit Metrics(int workers);
  ~Metrics();

  void count_request(std::string_view method, std::string_view route, int status, double seconds);
  void set_jobs(std::size_t queued, std::size_t running);
  void set_paused(bool paused);
  /// With --nats, sets the total slots of all machines, which replaces the constructor's `workers`.
  void set_cluster(int workers, bool connected);
  /// Publishes the series of a running live job. A null `status` removes them.
  void set_live(const std::string& job_id, const pipeline::LiveStatus* status);
  void count_submitted();
  void count_started(double waited_seconds);
  void count_frames(std::int64_t frames);
  void count_ended(std::string_view state);
  void count_attempt(double seconds);
  void count_fault(std::string_view code);
  void count_webhook(std::string_view result);

  /// In Prometheus's text format.
  [[nodiscard]] std::string text() const;

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace stretchd::service::telemetry
