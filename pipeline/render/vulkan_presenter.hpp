#pragma once

#include <deque>

#include "pipeline/render/swap_chains.hpp"

namespace stretchd::pipeline::render {

/// Uploads each source once, draws every output in device memory and downloads them, with three batches in flight.
/// Any call may throw gpu::DeviceError; only `take_unfinished` is of use after that.
class VulkanPresenter final : public Presenter {
 public:
  VulkanPresenter(gpu::Device device, const std::vector<TargetStyle>& styles);

  [[nodiscard]] std::string backend_name() const override { return device_.backend_name(); }
  void submit(Batch batch) override;
  [[nodiscard]] std::optional<Batch> receive() override;
  void flush() override { flushing_ = true; }

  /// Every batch that was submitted, even by a call that threw, and not received. Nothing will write to them.
  [[nodiscard]] std::vector<Batch> take_unfinished();

 private:
  static constexpr std::size_t kInFlight = 3;

  /// The surfaces of one batch, by output. Those in device memory serve again for as long as their shapes stay.
  struct Slot {
    std::vector<gpu::SurfacePtr> sources;  ///< Only for the first output that reads each.
    std::vector<gpu::SurfacePtr> targets;
    std::vector<gpu::SurfacePtr> results;  ///< On the draws' own frames.
  };

  void start(Batch& batch, Slot& slot);
  void make_like(gpu::SurfacePtr& surface, gpu::SurfaceKind kind, const gpu::ImageView& image);
  [[nodiscard]] gpu::SurfacePtr in_system_memory(const gpu::ImageView& image);

  gpu::Device device_;
  SwapChains swap_chains_;
  std::deque<Batch> batches_;
  std::deque<Slot> slots_;  ///< One for each of `batches_`, then the spare ones.
  bool flushing_ = false;
};

}  // namespace stretchd::pipeline::render
