#pragma once

#include "pipeline/present/presenter.hpp"

namespace stretchd::pipeline {

/// Draws straight from the decoder's frame into the encoder's, during `submit`.
class CpuPresenter final : public Presenter {
 public:
  explicit CpuPresenter(const PresenterOptions& options);

  [[nodiscard]] std::string backend_name() const override { return device_.backend_name(); }
  void submit(Batch batch) override;
  [[nodiscard]] std::optional<Batch> receive() override;
  void flush() override {}

 private:
  struct Target {
    std::unique_ptr<gpu::SwapChain> swap_chain;
    gpu::ColorSpace color_space;
  };

  gpu::Device device_;
  std::vector<Target> targets_;
  std::optional<Batch> finished_;
};

}  // namespace stretchd::pipeline
