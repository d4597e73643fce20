#pragma once

#include <deque>

#include "pipeline/render/swap_chains.hpp"

namespace stretchd::pipeline::render {

/// Uploads each source frame once, draws every output in device memory and downloads the results, with up to three
/// batches in flight. Any call may throw gpu::DeviceError. After that, only `take_unfinished` may be used.
class VulkanPresenter final : public Presenter {
 public:
  VulkanPresenter(gpu::Device device, const std::vector<TargetStyle>& styles);

  [[nodiscard]] std::string backend_name() const override { return device_.backend_name(); }
  void submit(Batch batch) override;
  [[nodiscard]] std::optional<Batch> receive() override;
  void flush() override { flushing_ = true; }

  /// Returns every batch that was submitted but not received, including one whose `submit` threw. The device will not
  /// write to them again.
  [[nodiscard]] std::vector<Batch> take_unfinished();

 private:
  static constexpr std::size_t kMaxBatchesInFlight = 3;

  /// The surfaces of one batch, indexed by output. Those in device memory are reused while their size and format stay
  /// the same.
  struct Slot {
    std::vector<gpu::SurfacePtr> sources;  ///< Set only for the first output that reads each source.
    std::vector<gpu::SurfacePtr> targets;
    std::vector<gpu::SurfacePtr> results;  ///< These wrap the memory of the draws' target frames.
  };

  void start(Batch& batch, Slot& slot);
  /// Gives `surface` the size, format and colour space of `image`. It is created again only if it has to be.
  void ensure_surface(gpu::SurfacePtr& surface, gpu::SurfaceKind kind, const gpu::ImageView& image);
  [[nodiscard]] gpu::SurfacePtr wrap_system_memory(const gpu::ImageView& image);

  gpu::Device device_;
  SwapChains swap_chains_;
  std::deque<Batch> batches_;
  std::deque<Slot> slots_;  ///< One for each of `batches_`, then the spare ones.
  bool flushing_ = false;
};

}  // namespace stretchd::pipeline::render
