#pragma once

#include "pipeline/render/swap_chains.hpp"

namespace stretchd::pipeline::render {

/// Draws directly from the decoder's frame into the encoder's frame. The work is done during `submit`.
class CpuPresenter final : public Presenter {
 public:
  CpuPresenter(gpu::Device device, const std::vector<TargetStyle>& styles);

  [[nodiscard]] std::string backend_name() const override { return device_.backend_name(); }
  void submit(Batch batch) override;
  [[nodiscard]] std::optional<Batch> receive() override;
  void flush() override {}

 private:
  gpu::Device device_;
  SwapChains swap_chains_;
  std::optional<Batch> finished_;
};

}  // namespace stretchd::pipeline::render
