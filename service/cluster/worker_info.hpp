#pragma once

#include <string>

#include "config/json.hpp"
#include "config/nats_settings.hpp"

namespace stretchd::service::cluster {

/// Describes a process that runs tasks. Workers send it with each heartbeat and each claim.
struct WorkerInfo {
  std::string id;  ///< Random, and different each time the process starts.
  std::string name;
  std::string version;
  int slots = 0;
  int cores = 0;
  std::string started_at;
  bool draining = false;
  bool gone = false;
  std::string error;  ///< Why it takes no tasks at present. Empty if nothing is wrong.

  [[nodiscard]] static WorkerInfo of_this_process(const config::NatsSettings& settings, int slots);
  [[nodiscard]] static WorkerInfo from_json(const config::Json& json);
  [[nodiscard]] config::Json json() const;
};

}  // namespace stretchd::service::cluster
