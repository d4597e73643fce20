#pragma once

#include <map>
#include <mutex>
#include <string>
#include <utility>

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::jobs {

enum class Trouble {
  database,  ///< It cannot be written. No task of a file job starts.
  media,     ///< The media folder does not respond. No task of a file job starts.
  worker,    ///< One worker cannot run tasks. It takes none, and the others go on.
};

/// What is wrong with the machine at present. Changes are logged. Thread-safe.
class Troubles {
 public:
  explicit Troubles(telemetry::Metrics& metrics) : metrics_(metrics) {}

  /// `reason` is a sentence for the operator, or empty if the trouble is over. `worker` tells the workers apart.
  void set(Trouble trouble, const std::string& reason, int worker = 0);

  [[nodiscard]] bool has(Trouble trouble) const;
  [[nodiscard]] bool pause_file_jobs() const { return has(Trouble::database) || has(Trouble::media); }
  /// The reason of the first trouble in the order of the enum. Empty if there is none.
  [[nodiscard]] std::string reason() const;

 private:
  telemetry::Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::pair<Trouble, int>, std::string> reasons_;
};

}  // namespace stretchd::service::jobs
