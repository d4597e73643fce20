#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"
#include "service/sandbox/name_lookup.hpp"

namespace stretchd::service::sandbox {

/// The daemon's side of its workers' sandbox. It knows whether they are confined, and looks up host names for them.
/// Thread-safe.
class Broker {
 public:
  /// Tests the sandbox. Throws kSandboxUnavailable if the test fails and `mode` requires the sandbox.
  Broker(const pipeline::Access& access, config::SandboxMode mode);

  [[nodiscard]] int name_lookup_descriptor() const { return name_lookup_.client_descriptor(); }

  /// Why the latest worker runs without Landlock. Empty if it is confined.
  [[nodiscard]] std::string problem() const;
  /// Takes note of a worker's Confinement::problem, and logs it if that is news.
  void report(const std::string& problem);

  struct Device {
    std::string path;
    bool usable = false;
  };
  /// The machine's GPU devices, and whether a worker can open each. It finds out by trying.
  [[nodiscard]] std::vector<Device> devices() const;

 private:
  void set_problem(const std::string& problem);

  config::SandboxMode mode_;
  NameLookupServer name_lookup_;
  mutable std::mutex mutex_;
  std::string problem_;
};

}  // namespace stretchd::service::sandbox
