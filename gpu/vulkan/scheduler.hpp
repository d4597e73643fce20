#pragma once

#include <deque>
#include <initializer_list>
#include <vector>

#include "gpu/vulkan/buffer.hpp"

namespace stretchd::gpu::vulkan {

/// Orders work by the buffers that it uses. Within a lane a barrier parts each command from the last; between lanes
/// a batch waits only for the batches that its buffers depend on, so other frames' transfers and shaders overlap.
///
/// A failure to submit or wait loses work, so from then on every call throws that failure.
class Scheduler {
 public:
  explicit Scheduler(const Context& context);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  /// A buffer, after waiting if need be for work in flight to give up its memory.
  [[nodiscard]] BufferPtr make_buffer(MemoryUse use, VkDeviceSize bytes, std::span<const Window> windows = {});

  /// Where to record one command that reads `reads`, of which any may be null, and writes `writes`.
  [[nodiscard]] VkCommandBuffer record(Lane lane, std::initializer_list<BufferPtr> reads, const BufferPtr& writes);
  /// Starts what has been recorded in `lane`, and returns the ticket of its last batch.
  Ticket submit(Lane lane);
  /// For a ticket that submit() gave.
  void wait(Lane lane, Ticket ticket);
  /// Starts everything, and waits for it.
  void finish();
  /// Lets go of the buffers of every batch that is done, without waiting.
  void collect();

 private:
  struct Batch {
    VkCommandBuffer commands = VK_NULL_HANDLE;
    int command_count = 0;
    Tickets after{};
    std::vector<BufferPtr> buffers;
  };
  struct Timeline {
    VkQueue queue = VK_NULL_HANDLE;
    Owned<VkSemaphore> semaphore;
    Owned<VkCommandPool> pool;
    std::vector<VkCommandBuffer> spare;
    Batch open;
    std::deque<Batch> running;
    Ticket submitted = 0;

    [[nodiscard]] Ticket done() const { return submitted - running.size(); }
    void retire(Ticket reached);
  };

  [[nodiscard]] Timeline& timeline(Lane lane) { return timelines_[static_cast<std::size_t>(lane)]; }
  void begin(Lane lane);
  void follow(Lane lane, const Tickets& earlier);
  void barrier(Lane lane, VkPipelineStageFlags next_stages, VkAccessFlags next_access);
  /// Runs the Vulkan call that `call` makes, unless one has failed.
  template <class Call>
  void attempt(Call call);

  const Context& context_;
  Allocator allocator_;
  std::array<Timeline, kLanes> timelines_;
  VkResult failure_ = VK_SUCCESS;
};

}  // namespace stretchd::gpu::vulkan
