// A Vulkan driver that makes llvmpipe behave as an unforgiving discrete card:
// - device memory cannot be mapped, and a new buffer holds rubbish;
// - mapped memory is a separate copy, which only a flush or an invalidation brings up to date;
// - there are separate compute and copy queues, and work runs only once something waits for it;
// - its limits are the tightest that Vulkan allows.
// As a driver it sits below the validation layer, which therefore checks calls against these properties.

#include <dlfcn.h>
#include <vulkan/vk_icd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string_view>
#include <vector>

#include "tests/gpu/vulkan/card_settings.hpp"

namespace stretchd::gpu::test::card {
namespace {

// clang-format off
#define REPLACED(F) \
  F(AllocateCommandBuffers) F(AllocateDescriptorSets) F(AllocateMemory) F(BindBufferMemory) F(CmdCopyBuffer) \
  F(CmdDispatch) F(CreateCommandPool) F(CreateComputePipelines) F(CreateDevice) F(CreateInstance) F(DestroyDevice) \
  F(DeviceWaitIdle) F(FlushMappedMemoryRanges) F(FreeMemory) F(GetBufferMemoryRequirements) F(GetDeviceProcAddr) \
  F(GetDeviceQueue) F(GetPhysicalDeviceMemoryProperties) F(GetPhysicalDeviceProperties) \
  F(GetPhysicalDeviceProperties2) F(GetPhysicalDeviceQueueFamilyProperties) F(GetSemaphoreCounterValue) \
  F(InvalidateMappedMemoryRanges) F(MapMemory) F(QueueSubmit) F(QueueWaitIdle) F(WaitSemaphores)
// clang-format on

#define DECLARE(name) PFN_vk##name name;
struct {
  REPLACED(DECLARE)
} real;

template <class Function>
Function from_llvmpipe(const char* name) {
  static void* const library = dlopen(STRETCHD_LLVMPIPE, RTLD_NOW | RTLD_LOCAL);
  return reinterpret_cast<Function>(dlsym(library, name));
}

PFN_vkVoidFunction real_function(VkInstance instance, const char* name) {
  return from_llvmpipe<PFN_vkGetInstanceProcAddr>("vk_icdGetInstanceProcAddr")(instance, name);
}

std::int64_t setting(const char* name, std::int64_t otherwise = std::numeric_limits<std::int64_t>::max()) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::atoll(text) : otherwise;
}

constexpr std::uint32_t kDeviceType = 0;
constexpr std::uint32_t kCopyFamily = 2;
constexpr VkDeviceSize kHeapBytes = 256 << 20;

using Signal = std::pair<VkSemaphore, std::uint64_t>;

struct Submission {
  std::vector<Signal> waits;
  VkCommandBuffer commands;
  Signal signal;
};

struct Card;

struct Queue {
  VK_LOADER_DATA loader{ICD_LOADER_MAGIC};
  Card* card = nullptr;
  std::deque<Submission> waiting;
};

struct Memory {
  std::uint8_t* on_card;
  std::unique_ptr<std::uint8_t[]> on_host;  ///< Null for device memory.
  VkDeviceSize bytes;
};

Counts counts;

struct Card {
  VkQueue real_queue = VK_NULL_HANDLE;
  std::array<Queue, 4> queues;  ///< Graphics, compute, and two that copy.
  std::map<VkSemaphore, std::uint64_t> reached;
  std::map<VkDeviceMemory, Memory> memory;
  std::int64_t submissions_left = setting(kLostAfter);
  std::int64_t bytes_left = setting(kMemoryBytes);
  std::int64_t eager_queue = setting(kEagerQueue);

  [[nodiscard]] VkResult state() const { return submissions_left < 0 ? VK_ERROR_DEVICE_LOST : VK_SUCCESS; }

  void run_next(Queue& queue) {
    const Submission next = queue.waiting.front();
    for (const Signal& signal : next.waits) run_until(signal);
    const VkSubmitInfo info{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &next.commands};
    if (state() == VK_SUCCESS) real.QueueSubmit(real_queue, 1, &info, VK_NULL_HANDLE);
    real.QueueWaitIdle(real_queue);
    reached[next.signal.first] = next.signal.second;
    queue.waiting.pop_front();
    --counts.waiting_submissions;
  }

  void run_until(Signal signal) {
    const auto signals_it = [&](const Submission& work) { return work.signal.first == signal.first; };
    for (Queue& queue : queues) {
      while (reached[signal.first] < signal.second && std::ranges::any_of(queue.waiting, signals_it)) run_next(queue);
    }
    if (reached[signal.first] < signal.second) std::abort();  // A real card would hang.
  }

  void drain(Queue& queue) {
    while (!queue.waiting.empty()) run_next(queue);
  }
};

std::mutex cards_mutex;
std::map<VkDevice, Card> cards;

Card& card_of(VkDevice device) {
  const std::scoped_lock lock(cards_mutex);
  return cards[device];
}

PFN_vkVoidFunction replaced(std::string_view name, PFN_vkVoidFunction original);

// What the card says of itself.

VkResult CreateInstance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* host, VkInstance* instance) {
  ++counts.instances;
  const VkResult result =
      reinterpret_cast<PFN_vkCreateInstance>(real_function(nullptr, "vkCreateInstance"))(info, host, instance);
#define LOAD(name) reinterpret_cast<PFN_vk##name>(real_function(*instance, "vk" #name)),
  if (result == VK_SUCCESS) real = {REPLACED(LOAD)};
  return result;
}

PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char* name) {
  return replaced(name, real.GetDeviceProcAddr(device, name));
}

void GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties* properties) {
  real.GetPhysicalDeviceProperties(physical, properties);
  properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
  std::memcpy(properties->deviceName, kName, std::strlen(kName) + 1);
  VkPhysicalDeviceLimits& limits = properties->limits;
  limits.nonCoherentAtomSize = limits.minStorageBufferOffsetAlignment = 256;
  limits.maxStorageBufferRange = setting(kRangeBytes, 1 << 27);
  limits.maxMemoryAllocationCount = 64;
  limits.maxBoundDescriptorSets = limits.maxPerStageDescriptorStorageBuffers = 4;
  limits.maxPushConstantsSize = limits.maxComputeWorkGroupInvocations = 128;
  limits.maxComputeWorkGroupSize[0] = limits.maxComputeWorkGroupSize[1] = 128;
}

void GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2* properties) {
  real.GetPhysicalDeviceProperties2(physical, properties);
  GetPhysicalDeviceProperties(physical, &properties->properties);
}

void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice /*physical*/, VkPhysicalDeviceMemoryProperties* memory) {
  *memory = {2,
             {{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0},
              {VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 1}},
             2,
             {{kHeapBytes, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {kHeapBytes, 0}}};
}

void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice /*physical*/, std::uint32_t* count,
                                            VkQueueFamilyProperties* families) {
  constexpr std::array<VkQueueFamilyProperties, 3> kFamilies{
      {{VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1},
       {VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1},
       {VK_QUEUE_TRANSFER_BIT, 2}}};
  if (families == nullptr || *count > kFamilies.size()) *count = kFamilies.size();
  if (families != nullptr) std::copy_n(kFamilies.begin(), *count, families);
}

// Queues.

VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo* info, const VkAllocationCallbacks* host,
                      VkDevice* device) {
  VkDeviceQueueCreateInfo queue = info->pQueueCreateInfos[0];
  queue.queueFamilyIndex = 0;
  queue.queueCount = 1;
  VkDeviceCreateInfo one_queue = *info;
  one_queue.queueCreateInfoCount = 1;
  one_queue.pQueueCreateInfos = &queue;
  const VkResult result = real.CreateDevice(physical, &one_queue, host, device);
  if (result == VK_SUCCESS) real.GetDeviceQueue(*device, 0, 0, &card_of(*device).real_queue);
  return result;
}

void DestroyDevice(VkDevice device, const VkAllocationCallbacks* host) {
  const std::scoped_lock lock(cards_mutex);
  cards.erase(device);
  real.DestroyDevice(device, host);
}

void GetDeviceQueue(VkDevice device, std::uint32_t family, std::uint32_t index, VkQueue* handle) {
  Queue& queue = card_of(device).queues.at(family + index);
  queue.card = &card_of(device);
  *handle = reinterpret_cast<VkQueue>(&queue);
}

VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo* info, const VkAllocationCallbacks* host,
                           VkCommandPool* pool) {
  VkCommandPoolCreateInfo only_family = *info;
  only_family.queueFamilyIndex = 0;
  return real.CreateCommandPool(device, &only_family, host, pool);
}

/// Takes what the back end submits: one command buffer, timeline semaphores, and no fence.
VkResult QueueSubmit(VkQueue handle, std::uint32_t count, const VkSubmitInfo* info, VkFence fence) {
  if (count != 1 || info->commandBufferCount != 1 || info->signalSemaphoreCount != 1 || fence != nullptr) std::abort();
  Queue& queue = *reinterpret_cast<Queue*>(handle);
  Card& card = *queue.card;
  const auto& values = *static_cast<const VkTimelineSemaphoreSubmitInfo*>(info->pNext);
  Submission work{{}, info->pCommandBuffers[0], {info->pSignalSemaphores[0], values.pSignalSemaphoreValues[0]}};
  for (std::uint32_t i = 0; i < info->waitSemaphoreCount; ++i) {
    work.waits.emplace_back(info->pWaitSemaphores[i], values.pWaitSemaphoreValues[i]);
  }
  queue.waiting.push_back(work);
  ++counts.waiting_submissions;
  --card.submissions_left;
  const std::ptrdiff_t number = &queue - card.queues.data();
  if (number >= kCopyFamily) ++counts.copy_engine_submissions;
  if (number == card.eager_queue) card.drain(queue);
  return card.state();
}

VkResult WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo* info, std::uint64_t /*timeout*/) {
  Card& card = card_of(device);
  for (std::uint32_t i = 0; i < info->semaphoreCount; ++i) card.run_until({info->pSemaphores[i], info->pValues[i]});
  return card.state();
}

VkResult GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, std::uint64_t* value) {
  *value = card_of(device).reached[semaphore];
  return card_of(device).state();
}

VkResult QueueWaitIdle(VkQueue handle) {
  Queue& queue = *reinterpret_cast<Queue*>(handle);
  ++counts.idle_waits;
  queue.card->drain(queue);
  return VK_SUCCESS;
}

VkResult DeviceWaitIdle(VkDevice device) {
  ++counts.idle_waits;
  for (Queue& queue : card_of(device).queues) card_of(device).drain(queue);
  return VK_SUCCESS;
}

// Memory.

VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo* info, const VkAllocationCallbacks* host,
                        VkDeviceMemory* handle) {
  Card& card = card_of(device);
  const bool on_host = info->memoryTypeIndex != kDeviceType;
  const auto bytes = static_cast<std::int64_t>(info->allocationSize);
  if (!on_host && bytes > card.bytes_left) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  VkMemoryAllocateInfo only_type = *info;
  only_type.memoryTypeIndex = 0;
  if (const VkResult result = real.AllocateMemory(device, &only_type, host, handle); result != VK_SUCCESS)
    return result;
  ++counts.objects;
  if (!on_host) card.bytes_left -= bytes;
  void* data = nullptr;
  real.MapMemory(device, *handle, 0, VK_WHOLE_SIZE, 0, &data);
  card.memory[*handle] = {static_cast<std::uint8_t*>(data),
                          on_host ? std::make_unique_for_overwrite<std::uint8_t[]>(bytes) : nullptr,
                          info->allocationSize};
  return VK_SUCCESS;
}

void FreeMemory(VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks* host) {
  Card& card = card_of(device);
  const Memory& memory = card.memory.at(handle);
  if (!memory.on_host) card.bytes_left += static_cast<std::int64_t>(memory.bytes);
  card.memory.erase(handle);
  real.FreeMemory(device, handle, host);
}

void GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements* needs) {
  real.GetBufferMemoryRequirements(device, buffer, needs);
  needs->memoryTypeBits = 0b11;
}

VkResult BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset) {
  ++counts.objects;
  VkMemoryRequirements needs{};
  real.GetBufferMemoryRequirements(device, buffer, &needs);
  std::memset(card_of(device).memory.at(memory).on_card + offset, 0xcd, needs.size);
  return real.BindBufferMemory(device, buffer, memory, offset);
}

VkResult MapMemory(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset, VkDeviceSize /*size*/,
                   VkMemoryMapFlags /*flags*/, void** data) {
  const Memory& memory = card_of(device).memory.at(handle);
  if (!memory.on_host) return VK_ERROR_MEMORY_MAP_FAILED;
  *data = memory.on_host.get() + offset;
  return VK_SUCCESS;
}

VkResult copy_ranges(VkDevice device, std::span<const VkMappedMemoryRange> ranges, bool to_card) {
  for (const VkMappedMemoryRange& range : ranges) {
    const Memory& memory = card_of(device).memory.at(range.memory);
    std::uint8_t* const on_card = memory.on_card + range.offset;
    std::uint8_t* const on_host = memory.on_host.get() + range.offset;
    std::memcpy(to_card ? on_card : on_host, to_card ? on_host : on_card,
                std::min(range.size, memory.bytes - range.offset));
  }
  return VK_SUCCESS;
}

VkResult FlushMappedMemoryRanges(VkDevice device, std::uint32_t count, const VkMappedMemoryRange* ranges) {
  return copy_ranges(device, {ranges, count}, true);
}

VkResult InvalidateMappedMemoryRanges(VkDevice device, std::uint32_t count, const VkMappedMemoryRange* ranges) {
  return copy_ranges(device, {ranges, count}, false);
}

// Work that is counted or left out.

VkResult AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo* info, VkCommandBuffer* commands) {
  ++counts.objects;
  return real.AllocateCommandBuffers(device, info, commands);
}

VkResult AllocateDescriptorSets(VkDevice device, const VkDescriptorSetAllocateInfo* info, VkDescriptorSet* sets) {
  ++counts.objects;
  return real.AllocateDescriptorSets(device, info, sets);
}

VkResult CreateComputePipelines(VkDevice device, VkPipelineCache cache, std::uint32_t count,
                                const VkComputePipelineCreateInfo* infos, const VkAllocationCallbacks* host,
                                VkPipeline* pipelines) {
  ++counts.objects;
  return real.CreateComputePipelines(device, cache, count, infos, host, pipelines);
}

void CmdDispatch(VkCommandBuffer commands, std::uint32_t x, std::uint32_t y, std::uint32_t z) {
  if (x * y < 400 || setting(kSkipLargeWork, 0) == 0) real.CmdDispatch(commands, x, y, z);
}

void CmdCopyBuffer(VkCommandBuffer commands, VkBuffer source, VkBuffer dest, std::uint32_t count,
                   const VkBufferCopy* regions) {
  if (regions[0].size < 640 * 360 || setting(kSkipLargeWork, 0) == 0) {
    real.CmdCopyBuffer(commands, source, dest, count, regions);
  }
}

PFN_vkVoidFunction replaced(std::string_view name, PFN_vkVoidFunction original) {
#define OFFER(function) \
  if (name == "vk" #function) return reinterpret_cast<PFN_vkVoidFunction>(static_cast<PFN_vk##function>(function));
  REPLACED(OFFER)
  return original;
}

}  // namespace

extern "C" {

Counts* simulated_card_counts() { return &counts; }

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(std::uint32_t* version) {
  return from_llvmpipe<PFN_vkNegotiateLoaderICDInterfaceVersion>("vk_icdNegotiateLoaderICDInterfaceVersion")(version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char* name) {
  return replaced(name, real_function(instance, name));
}

}  // extern "C"

}  // namespace stretchd::gpu::test::card
