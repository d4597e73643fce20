#include "tests/gpu/test_device.hpp"

#include <dlfcn.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>

#include "gpu/device/backend_choice.hpp"

/// Only what is allocated inside the driver or the validation layer, which leaks its record of a command buffer even
/// when that is freed. A Vulkan object that we leak is reported by the layer.
extern "C" const char* __lsan_default_suppressions() {
  return "leak:libvulkan_lvp.so\nleak:libLLVM\nleak:libVkLayer_khronos_validation.so\n";
}

namespace stretchd::gpu::test {
namespace {

/// Opening Vulkan and compiling its shaders is slow, so a back end serves again once its device and surfaces are gone.
class VulkanBackends : public testing::Environment {
 public:
  std::shared_ptr<Backend> take() {
    const auto idle = std::ranges::find(backends_, 1, &std::shared_ptr<Backend>::use_count);
    if (idle != backends_.end()) return *idle;
    return backends_.emplace_back(choose_backend(validated({.backend = BackendChoice::vulkan})).backend);
  }
  void TearDown() override { backends_.clear(); }

 private:
  std::vector<std::shared_ptr<Backend>> backends_;
};

auto* const vulkan_backends = static_cast<VulkanBackends*>(testing::AddGlobalTestEnvironment(new VulkanBackends));

}  // namespace

void keep_drivers_loaded() {
  for (const char* library : {"libvulkan_lvp.so", "libVkLayer_khronos_validation.so"}) {
    dlopen(library, RTLD_LAZY | RTLD_NODELETE);
  }
}

DeviceOptions validated(DeviceOptions options) {
  keep_drivers_loaded();
  options.on_validation_message = [](std::string_view message) { ADD_FAILURE() << message; };
  return options;
}

Device make_device(Profile profile, const std::optional<Caps>& caps) {
  const DeviceOptions options{.profile = profile, .caps = caps};
  const char* backend = std::getenv("STRETCHD_TEST_BACKEND");
  if (backend == nullptr || std::string_view(backend) == "cpu") return Device(options);
  if (std::string_view(backend) != "vulkan") throw std::invalid_argument("STRETCHD_TEST_BACKEND is cpu or vulkan");
  return {options, vulkan_backends->take()};
}

}  // namespace stretchd::gpu::test
