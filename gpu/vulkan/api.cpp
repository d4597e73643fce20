#include "gpu/vulkan/api.hpp"

#include <dlfcn.h>

#include <new>
#include <string>

#include "gpu/vulkan/vulkan_backend.hpp"

namespace stretchd::gpu::vulkan {

PFN_vkGetInstanceProcAddr loader() {
  static void* const entry = [] {
    void* library = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
    return library != nullptr ? dlsym(library, "vkGetInstanceProcAddr") : nullptr;
  }();
  if (entry == nullptr) {
    throw DeviceError(kNoVulkan, "The Vulkan loader, libvulkan.so.1, cannot be loaded; install libvulkan1.");
  }
  return reinterpret_cast<PFN_vkGetInstanceProcAddr>(entry);
}

InstanceFunctions load_functions(VkInstance instance) {
  const PFN_vkGetInstanceProcAddr find = loader();
#define STRETCHD_LOAD(name) reinterpret_cast<PFN_##name>(find(instance, #name)),
  return {STRETCHD_INSTANCE_FUNCTIONS(STRETCHD_LOAD)};
#undef STRETCHD_LOAD
}

DeviceFunctions load_functions(const InstanceFunctions& instance, VkDevice device) {
#define STRETCHD_LOAD(name) reinterpret_cast<PFN_##name>(instance.vkGetDeviceProcAddr(device, #name)),
  return {STRETCHD_DEVICE_FUNCTIONS(STRETCHD_LOAD)};
#undef STRETCHD_LOAD
}

void check(VkResult result) {
  if (result >= VK_SUCCESS) return;
  switch (result) {
    case VK_ERROR_OUT_OF_HOST_MEMORY: throw std::bad_alloc();
    case VK_ERROR_OUT_OF_DEVICE_MEMORY:
    case VK_ERROR_MEMORY_MAP_FAILED:
    case VK_ERROR_TOO_MANY_OBJECTS: throw DeviceError(kOutOfVideoMemory);
    case VK_ERROR_DEVICE_LOST: throw DeviceError(kDeviceLost);
    default:
      throw DeviceError({HResult::device_lost, "driver_failed", "The Vulkan driver failed."},
                        "The Vulkan driver failed with VkResult " + std::to_string(result) + ".");
  }
}

}  // namespace stretchd::gpu::vulkan
