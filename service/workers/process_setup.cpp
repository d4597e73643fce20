#include "service/workers/process_setup.hpp"

namespace stretchd::service::workers {

std::vector<std::string> ProcessSetup::to_arguments() const {
  std::vector<std::string> arguments{"media=" + access.media_root.value_or(""),
                                     "memory=" + std::to_string(memory_bytes), "pixels=" + std::to_string(max_pixels),
                                     "vulkan=" + vulkan_device, "duration=" + std::to_string(max_duration_seconds)};
  arguments.push_back("sandbox=" + std::to_string(static_cast<int>(sandbox)));
  if (media_is_mount_point) arguments.emplace_back("mounted=");
  if (live) arguments.emplace_back("live=");
  if (previews) arguments.emplace_back("previews=");
  for (const auto& host : access.allowed_hosts) arguments.push_back("host=" + host);
  for (const auto& path : access.private_paths) arguments.push_back("private=" + path);
  return arguments;
}

ProcessSetup ProcessSetup::from_arguments(const std::vector<std::string>& arguments) {
  ProcessSetup setup;
  for (const std::string& argument : arguments) {
    const std::string name = argument.substr(0, argument.find('='));
    const std::string value = argument.substr(argument.find('=') + 1);
    if (name == "media") setup.access.media_root = value;
    if (name == "host") setup.access.allowed_hosts.push_back(value);
    if (name == "private") setup.access.private_paths.push_back(value);
    if (name == "memory") setup.memory_bytes = std::stoll(value);
    if (name == "pixels") setup.max_pixels = std::stoll(value);
    if (name == "vulkan") setup.vulkan_device = value;
    if (name == "duration") setup.max_duration_seconds = std::stod(value);
    if (name == "sandbox") setup.sandbox = static_cast<config::SandboxMode>(std::stoi(value));
    if (name == "mounted") setup.media_is_mount_point = true;
    if (name == "live") setup.live = true;
    if (name == "previews") setup.previews = true;
  }
  return setup;
}

}  // namespace stretchd::service::workers
