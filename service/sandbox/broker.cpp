#include "service/sandbox/broker.hpp"

#include <fcntl.h>

#include <future>
#include <utility>

#include "service/log/log.hpp"
#include "service/sandbox/file_sandbox.hpp"
#include "service/sandbox/sandbox.hpp"

namespace stretchd::service::sandbox {

Broker::Broker(const pipeline::Access& access, config::SandboxMode mode) : mode_(mode) {
  const std::string problem = mode == config::SandboxMode::off ? "--sandbox is off." : FileSandbox(access).problem();
  if (!problem.empty() && mode == config::SandboxMode::required) throw sandbox_required_error(problem);
  set_problem(problem);
}

std::string Broker::problem() const {
  const std::lock_guard lock(mutex_);
  return problem_;
}

void Broker::report(const std::string& problem) {
  if (mode_ != config::SandboxMode::off) set_problem(problem);
}

void Broker::set_problem(const std::string& problem) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(problem_, problem) == problem) return;
  if (problem.empty()) return log::write(log::Level::info, "workers are confined by Landlock again");
  log::write(log::Level::warning, "workers run without the Landlock sandbox", {{"detail", problem}});
}

std::vector<Broker::Device> Broker::devices() const {
  const auto try_each = [confined = problem().empty()] {
    std::optional<FileSandbox> sandbox;
    if (confined && sandbox.emplace(pipeline::Access{}).problem().empty()) sandbox->enforce();
    std::vector<Device> devices;
    for (const std::string& path : gpu_devices()) {
      const pipeline::storage::FileDescriptor device(::open(path.c_str(), O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
      devices.push_back({path, static_cast<bool>(device)});
    }
    return devices;
  };
  return std::async(std::launch::async, try_each).get();  // Only that thread is confined.
}

}  // namespace stretchd::service::sandbox
