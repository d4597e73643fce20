#include "gpu/vulkan/instance.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>

#include "gpu/vulkan/vulkan_backend.hpp"

namespace stretchd::gpu::vulkan {
namespace {

/// The first version in which timeline semaphores are not optional.
constexpr std::uint32_t kApiVersion = VK_API_VERSION_1_2;
constexpr const char* kValidationLayer = "VK_LAYER_KHRONOS_validation";
constexpr std::array kValidationExtensions{VK_EXT_DEBUG_UTILS_EXTENSION_NAME,
                                           VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME};
constexpr const char* kNoDriver =
    "No Vulkan driver found a device; install your card's driver (mesa-vulkan-drivers for AMD and Intel) and let this "
    "user open /dev/dri.";

VKAPI_ATTR VkBool32 VKAPI_CALL forward_message(VkDebugUtilsMessageSeverityFlagBitsEXT /*severity*/,
                                               VkDebugUtilsMessageTypeFlagsEXT /*type*/,
                                               const VkDebugUtilsMessengerCallbackDataEXT* data, void* handler) {
  (*static_cast<ValidationHandler*>(handler))(data->pMessage);
  return VK_FALSE;
}

VkDebugUtilsMessengerCreateInfoEXT messenger_info(ValidationHandler& handler) {
  return {
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
      .messageSeverity =
          VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT,
      .pfnUserCallback = forward_message,
      .pUserData = &handler};
}

VkInstance create_instance(ValidationHandler& handler) {
  const VkApplicationInfo application{
      .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .pEngineName = "stretchd", .apiVersion = kApiVersion};
  const VkDebugUtilsMessengerCreateInfoEXT messenger = messenger_info(handler);
  const VkValidationFeatureEnableEXT synchronisation = VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
  const VkValidationFeaturesEXT features{.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                         .pNext = &messenger,
                                         .enabledValidationFeatureCount = 1,
                                         .pEnabledValidationFeatures = &synchronisation};
  VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
  if (handler) {
    info.pNext = &features;
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = &kValidationLayer;
    info.enabledExtensionCount = kValidationExtensions.size();
    info.ppEnabledExtensionNames = kValidationExtensions.data();
  }
  VkInstance instance = VK_NULL_HANDLE;
  const auto create = reinterpret_cast<PFN_vkCreateInstance>(loader()(VK_NULL_HANDLE, "vkCreateInstance"));
  const VkResult result = create(&info, nullptr, &instance);
  if (result == VK_ERROR_LAYER_NOT_PRESENT) {
    throw DeviceError(kNoVulkan, "A Vulkan layer is missing; validation needs vulkan-validationlayers.");
  }
  if (result != VK_SUCCESS) throw DeviceError(kNoVulkan, kNoDriver);
  return instance;
}

VulkanDeviceType type_of(VkPhysicalDeviceType type) {
  switch (type) {
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU: return VulkanDeviceType::discrete;
    case VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU: return VulkanDeviceType::integrated;
    case VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU: return VulkanDeviceType::virtualized;
    case VK_PHYSICAL_DEVICE_TYPE_CPU: return VulkanDeviceType::software;
    default: return VulkanDeviceType::other;
  }
}

bool computes(const VkQueueFamilyProperties& family) { return (family.queueFlags & VK_QUEUE_COMPUTE_BIT) != 0; }

}  // namespace

Instance::Instance(ValidationHandler on_message)
    : on_message_(std::move(on_message)), instance_(create_instance(on_message_)), vk_(load_functions(instance_)) {
  try {
    if (on_message_) {
      const VkDebugUtilsMessengerCreateInfoEXT info = messenger_info(on_message_);
      check(vk_.vkCreateDebugUtilsMessengerEXT(instance_, &info, nullptr, &messenger_));
    }
    find_devices();
  } catch (...) {
    destroy();
    throw;
  }
}

Instance::~Instance() { destroy(); }

std::shared_ptr<const Instance> Instance::shared() {
  std::string drivers;
  for (const char* name : kDriverVariables) {
    const char* value = std::getenv(name);
    drivers.append(value != nullptr ? value : "").push_back('\n');
  }
  static std::mutex mutex;
  // Never destroyed, since a driver's own exit handlers may have run by then.
  static auto* const instances = new std::map<std::string, std::shared_ptr<const Instance>>;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Instance>& instance = (*instances)[drivers];
  if (!instance) instance = std::make_shared<const Instance>();
  return instance;
}

void Instance::destroy() {
  if (messenger_ != VK_NULL_HANDLE) vk_.vkDestroyDebugUtilsMessengerEXT(instance_, messenger_, nullptr);
  vk_.vkDestroyInstance(instance_, nullptr);
}

void Instance::find_devices() {
  std::uint32_t count = 0;
  if (vk_.vkEnumeratePhysicalDevices(instance_, &count, nullptr) != VK_SUCCESS) count = 0;
  physical_devices_.resize(count);
  if (count != 0) check(vk_.vkEnumeratePhysicalDevices(instance_, &count, physical_devices_.data()));
  physical_devices_.resize(count);
  if (count == 0) throw DeviceError(kNoVulkan, kNoDriver);
}

std::vector<VulkanDevice> Instance::devices() const {
  std::vector<VulkanDevice> devices;
  for (VkPhysicalDevice physical : physical_devices_) {
    VkPhysicalDeviceProperties properties{};
    vk_.vkGetPhysicalDeviceProperties(physical, &properties);
    VulkanDevice device{static_cast<int>(devices.size()), properties.deviceName, type_of(properties.deviceType)};
    if (properties.apiVersion < kApiVersion) device.problem = "has a driver older than Vulkan 1.2";
    if (std::ranges::none_of(queue_families(physical), computes)) device.problem = "has no compute queue";
    devices.push_back(std::move(device));
  }
  return devices;
}

std::vector<VkQueueFamilyProperties> Instance::queue_families(VkPhysicalDevice device) const {
  std::uint32_t count = 0;
  vk_.vkGetPhysicalDeviceQueueFamilyProperties(device, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  vk_.vkGetPhysicalDeviceQueueFamilyProperties(device, &count, families.data());
  return families;
}

std::vector<VulkanDevice> list_devices() { return Instance::shared()->devices(); }

}  // namespace stretchd::gpu::vulkan
