// Takes the place of gpu/vulkan in a build without Vulkan's headers or glslc.

#include "gpu/vulkan/vulkan_backend.hpp"

namespace stretchd::gpu::vulkan {
namespace {

constexpr const char* kReason = "This build has no Vulkan back end; build again with libvulkan-dev and glslc.";

}  // namespace

std::vector<VulkanDevice> list_devices() { throw DeviceError(kNoVulkan, kReason); }

std::shared_ptr<Backend> make_backend(std::string_view /*wanted*/, const ValidationHandler& /*on_message*/) {
  throw DeviceError(kNoVulkan, kReason);
}

}  // namespace stretchd::gpu::vulkan
