#include "pipeline/render/presenter.hpp"

#include <stdexcept>

#include "pipeline/core/errors.hpp"
#include "pipeline/render/cpu_presenter.hpp"
#include "pipeline/render/failover_presenter.hpp"

namespace stretchd::pipeline::render {
namespace {

gpu::BackendChoice to_backend_choice(config::Backend backend) {
  if (backend == config::Backend::automatic) return gpu::BackendChoice::automatic;
  return backend == config::Backend::vulkan ? gpu::BackendChoice::vulkan : gpu::BackendChoice::cpu;
}

gpu::Device open_device(const PresenterOptions& options) {
  try {
    return gpu::Device({.profile = gpu::Profile::video,
                        .threads = options.threads,
                        .backend = to_backend_choice(options.backend),
                        .vulkan_device = options.vulkan_device});
  } catch (const std::invalid_argument& bad_instruction_set) {
    throw Error(kBackendUnavailable, bad_instruction_set.what());
  } catch (const gpu::DeviceError& no_vulkan) {
    throw Error(kBackendUnavailable, no_vulkan.what() + std::string(R"( Backend "auto" or "cpu" needs no Vulkan.)"),
                "/backend");
  }
}

}  // namespace

std::unique_ptr<Presenter> make_presenter(const PresenterOptions& options, Warnings& warnings) {
  gpu::Device device = open_device(options);
  if (!device.on_cpu()) return std::make_unique<FailoverPresenter>(std::move(device), options, warnings);
  if (!options.vulkan_device.empty() && !device.why_cpu().empty()) {
    warnings.add("The CPU was used although a Vulkan device is set. " + device.why_cpu());
  }
  return std::make_unique<CpuPresenter>(std::move(device), options.targets);
}

}  // namespace stretchd::pipeline::render
