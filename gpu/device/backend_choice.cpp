#include "gpu/device/backend_choice.hpp"

#include <glob.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <mutex>
#include <span>
#include <tuple>

#include "gpu/cpu/cpu_backend.hpp"
#include "gpu/device/frame_timing.hpp"
#include "gpu/vulkan/vulkan_backend.hpp"

namespace stretchd::gpu {
namespace {

/// What Linux's drivers open: Mesa, NVIDIA, WSL, Arm, Qualcomm and Jetson.
constexpr std::array kGpuNodes{"/dev/dri/renderD*", "/dev/nvidiactl", "/dev/dxg",
                               "/dev/mali*",        "/dev/kgsl-3d*",  "/dev/nvhost-gpu"};

bool can_open_any(const char* pattern) {
  glob_t found{};
  const bool any = glob(pattern, GLOB_NOSORT, nullptr, &found) == 0 &&
                   std::ranges::any_of(std::span(found.gl_pathv, found.gl_pathc),
                                       [](const char* path) { return access(path, R_OK | W_OK) == 0; });
  globfree(&found);
  return any;
}

/// Asking Vulkan would load every driver, and a software one brings a whole compiler with it.
bool may_have_gpu() {
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  return std::ranges::any_of(vulkan::kDriverVariables, is_set) || std::ranges::any_of(kGpuNodes, can_open_any);
}

std::string microseconds(std::chrono::nanoseconds time) { return std::to_string(time.count() / 1000); }

/// The Vulkan back end if it is hardware and beats `cpu`, else `cpu` and the reason.
ChosenBackend race(const DeviceOptions& options, const std::shared_ptr<Backend>& cpu) {
  const VulkanDevice device = pick_vulkan_device(vulkan::list_devices(), options.vulkan_device);
  if (device.type == VulkanDeviceType::software) return {cpu, device.name + " is a software device."};
  std::shared_ptr<Backend> card = vulkan::make_backend(std::to_string(device.index), options.on_validation_message);
  const DeviceOptions video{.profile = Profile::video};
  const std::chrono::nanoseconds on_cpu = time_typical_frame(Device(video, cpu), {});
  const std::chrono::nanoseconds on_card = time_typical_frame(Device(video, card), on_cpu);
  if (on_card < on_cpu) return {std::move(card)};
  return {cpu, device.name + " is no faster than the CPU: " + microseconds(on_card) + " against " +
                   microseconds(on_cpu) + " microseconds a frame."};
}

ChosenBackend choose_faster(const DeviceOptions& options, Isa isa, const std::shared_ptr<Backend>& cpu) {
  if (options.vulkan_device.empty() && !may_have_gpu()) return {cpu, "There is no GPU that this user can open."};

  // Held while measuring, so that two measurements do not slow each other.
  static std::mutex mutex;
  static std::map<std::tuple<std::string, Isa, int>, std::string> reasons;
  const std::scoped_lock lock(mutex);
  const std::tuple key{options.vulkan_device, isa, options.threads};
  const auto known = reasons.find(key);
  if (known != reasons.end() && !known->second.empty()) return {cpu, known->second};

  ChosenBackend chosen;
  try {
    chosen = known == reasons.end()
                 ? race(options, cpu)
                 : ChosenBackend{vulkan::make_backend(options.vulkan_device, options.on_validation_message)};
  } catch (const DeviceError& error) {
    chosen = {cpu, error.what()};
    // A card that is full or being reset may be back for the next caller.
    if (error.status().code != HResult::not_available) return chosen;
  } catch (const std::bad_alloc&) {
    return {cpu, "There is not enough memory for Vulkan."};
  }
  reasons[key] = chosen.why_cpu;
  return chosen;
}

}  // namespace

std::vector<VulkanDevice> vulkan_devices() { return vulkan::list_devices(); }

ChosenBackend choose_backend(const DeviceOptions& options) {
  if (options.backend == BackendChoice::vulkan) {
    return {vulkan::make_backend(options.vulkan_device, options.on_validation_message)};
  }
  const Isa isa = options.isa ? *options.isa : default_isa();
  std::shared_ptr<Backend> cpu = make_cpu_backend(isa, options.threads);
  return options.backend == BackendChoice::automatic ? choose_faster(options, isa, cpu) : ChosenBackend{std::move(cpu)};
}

}  // namespace stretchd::gpu
