#pragma once

#include <deque>

#include "pipeline/render/vulkan_presenter.hpp"

namespace stretchd::pipeline::render {

/// Presents on a Vulkan device until the device fails. With backend "auto", the CPU then takes over, redraws the frames
/// that were in flight, and adds a warning. With backend "vulkan", the call throws kBackendUnavailable.
class FailoverPresenter final : public Presenter {
 public:
  FailoverPresenter(gpu::Device device, PresenterOptions options, Warnings& warnings);

  [[nodiscard]] std::string backend_name() const override;
  void submit(Batch batch) override;
  [[nodiscard]] std::optional<Batch> receive() override;
  void flush() override;

 private:
  template <class Call>
  void try_on_vulkan(Call call);
  void fall_back_to_cpu(const gpu::DeviceError& error);
  void draw_on_cpu(Batch batch);

  PresenterOptions options_;
  Warnings& warnings_;
  std::unique_ptr<VulkanPresenter> vulkan_;  ///< Exactly one of `vulkan_` and `cpu_` is set.
  std::unique_ptr<Presenter> cpu_;
  std::deque<Batch> drawn_on_cpu_;
  long long frames_from_vulkan_ = 0;
};

}  // namespace stretchd::pipeline::render
