#include "gpu/vulkan/scheduler.hpp"

#include <algorithm>
#include <limits>

namespace stretchd::gpu::vulkan {
namespace {

constexpr std::array kAllLanes{Lane::upload, Lane::compute, Lane::download};

/// These bound the memory that a caller who never waits can tie up. Each upload holds a frame of staging memory.
constexpr int kMaxBatchCommands = 256;
constexpr std::size_t max_running(Lane lane) { return lane == Lane::upload ? 4 : 32; }

constexpr VkPipelineStageFlags stages_of(Lane lane) {
  return VK_PIPELINE_STAGE_TRANSFER_BIT | (lane == Lane::compute ? VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT : 0);
}
constexpr VkAccessFlags reads_of(Lane lane) {
  return VK_ACCESS_TRANSFER_READ_BIT | (lane == Lane::compute ? VK_ACCESS_SHADER_READ_BIT : 0);
}
constexpr VkAccessFlags writes_of(Lane lane) {
  return VK_ACCESS_TRANSFER_WRITE_BIT | (lane == Lane::compute ? VK_ACCESS_SHADER_WRITE_BIT : 0);
}

}  // namespace

Scheduler::Scheduler(const Context& context) : context_(context), allocator_(context) {
  const DeviceFunctions& vk = context.vk();
  const VkSemaphoreTypeCreateInfo counting{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                           .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
  for (const Lane lane : kAllLanes) {
    const Queue queue = context.queue(lane);
    Timeline& line = timeline(lane);
    vk.vkGetDeviceQueue(context.device(), queue.family, queue.index, &line.queue);
    line.semaphore = context.create(vk.vkCreateSemaphore, vk.vkDestroySemaphore,
                                    {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &counting});
    line.pool =
        context.create(vk.vkCreateCommandPool, vk.vkDestroyCommandPool,
                       {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                        .flags = VK_COMMAND_POOL_CREATE_TRANSIENT_BIT | VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                        .queueFamilyIndex = queue.family});
  }
}

// On a lost device this returns an error, which also means that nothing is running.
Scheduler::~Scheduler() { context_.vk().vkDeviceWaitIdle(context_.device()); }

template <class Call>
void Scheduler::attempt(Call call) {
  if (failure_ == VK_SUCCESS) failure_ = std::min(call(), VK_SUCCESS);
  check(failure_);
}

BufferPtr Scheduler::make_buffer(MemoryUse use, VkDeviceSize bytes, std::span<const Window> windows) {
  collect();
  try {
    return std::make_shared<Buffer>(context_, allocator_, use, bytes, windows);
  } catch (const DeviceError& error) {
    if (error.status().rule != kOutOfVideoMemory.rule) throw;
  }
  finish();
  return std::make_shared<Buffer>(context_, allocator_, use, bytes, windows);
}

VkCommandBuffer Scheduler::record(Lane lane, std::initializer_list<BufferPtr> reads, const BufferPtr& writes) {
  check(failure_);
  Timeline& line = timeline(lane);
  if (line.open.command_count >= kMaxBatchCommands) submit(lane);
  if (line.open.commands == VK_NULL_HANDLE) begin(lane);

  const auto index = static_cast<std::size_t>(lane);
  const Ticket ticket = line.submitted + 1;
  const auto use = [&](const BufferPtr& buffer, const Tickets& earlier) {
    follow(lane, earlier);
    if (buffer->last_use_[index] != ticket) line.open.buffers.push_back(buffer);
    buffer->last_use_[index] = ticket;
  };
  for (const BufferPtr& buffer : reads) {
    if (buffer) use(buffer, buffer->last_write_);
  }
  use(writes, writes->last_use_);
  writes->last_write_[index] = ticket;

  barrier(lane, stages_of(lane), reads_of(lane) | writes_of(lane));
  ++line.open.command_count;
  return line.open.commands;
}

void Scheduler::begin(Lane lane) {
  const DeviceFunctions& vk = context_.vk();
  Timeline& line = timeline(lane);
  collect();
  if (line.running.size() >= max_running(lane)) wait(lane, line.done() + 1);
  if (line.spare.empty()) {
    const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, line.pool.get(),
                                           VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    check(vk.vkAllocateCommandBuffers(context_.device(), &info, &commands));
    line.spare.push_back(commands);
  }
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                      VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  check(vk.vkBeginCommandBuffer(line.spare.back(), &info));
  line.open.commands = line.spare.back();
  line.spare.pop_back();
}

// Only submitted batches are waited for, so lanes that share a queue cannot block each other for ever.
void Scheduler::follow(Lane lane, const Tickets& earlier) {
  for (const Lane other : kAllLanes) {
    const auto index = static_cast<std::size_t>(other);
    if (other == lane) continue;
    if (earlier[index] > timeline(other).submitted) submit(other);
    Ticket& after = timeline(lane).open.after[index];
    after = std::max(after, earlier[index]);
  }
}

void Scheduler::barrier(Lane lane, VkPipelineStageFlags next_stages, VkAccessFlags next_access) {
  const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, writes_of(lane), next_access};
  context_.vk().vkCmdPipelineBarrier(timeline(lane).open.commands, stages_of(lane), next_stages, 0, 1, &memory, 0,
                                     nullptr, 0, nullptr);
}

Ticket Scheduler::submit(Lane lane) {
  check(failure_);
  const DeviceFunctions& vk = context_.vk();
  Timeline& line = timeline(lane);
  if (line.open.commands == VK_NULL_HANDLE) return line.submitted;
  if (lane == Lane::download) barrier(lane, VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_READ_BIT);
  attempt([&] { return vk.vkEndCommandBuffer(line.open.commands); });

  std::array<VkSemaphore, kLanes> semaphores{};
  Tickets values{};
  std::array<VkPipelineStageFlags, kLanes> stages{};
  std::uint32_t waits = 0;
  for (std::size_t i = 0; i < kLanes; ++i) {
    if (line.open.after[i] == 0) continue;
    semaphores[waits] = timelines_[i].semaphore.get();
    values[waits] = line.open.after[i];
    stages[waits++] = stages_of(lane);
  }
  const Ticket ticket = line.submitted + 1;
  const VkTimelineSemaphoreSubmitInfo counts{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, waits, values.data(), 1, &ticket};
  line.running.push_back(std::exchange(line.open, {}));
  line.submitted = ticket;
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &counts,
                          .waitSemaphoreCount = waits,
                          .pWaitSemaphores = semaphores.data(),
                          .pWaitDstStageMask = stages.data(),
                          .commandBufferCount = 1,
                          .pCommandBuffers = &line.running.back().commands,
                          .signalSemaphoreCount = 1,
                          .pSignalSemaphores = &line.semaphore.get()};
  attempt([&] { return vk.vkQueueSubmit(line.queue, 1, &info, VK_NULL_HANDLE); });
  return ticket;
}

void Scheduler::wait(Lane lane, Ticket ticket) {
  Timeline& line = timeline(lane);
  const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &line.semaphore.get(), &ticket};
  attempt([&] {
    return context_.vk().vkWaitSemaphores(context_.device(), &info, std::numeric_limits<std::uint64_t>::max());
  });
  line.retire(ticket);
}

void Scheduler::finish() {
  for (const Lane lane : kAllLanes) wait(lane, submit(lane));
}

void Scheduler::collect() {
  for (Timeline& line : timelines_) {
    if (line.running.empty()) continue;
    Ticket reached = 0;
    attempt(
        [&] { return context_.vk().vkGetSemaphoreCounterValue(context_.device(), line.semaphore.get(), &reached); });
    line.retire(reached);
  }
}

void Scheduler::Timeline::retire(Ticket reached) {
  while (!running.empty() && done() < reached) {
    spare.push_back(running.front().commands);
    running.pop_front();
  }
}

}  // namespace stretchd::gpu::vulkan
