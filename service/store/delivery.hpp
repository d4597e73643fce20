#pragma once

#include <string>

#include "config/job.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::store {

/// A webhook that has not been delivered yet.
struct Delivery {
  std::string id;
  std::string job_id;
  config::Webhook webhook;
  std::string body;
  int attempts = 0;
  report::Timestamp due_at;
};

}  // namespace stretchd::service::store
