#pragma once

#include <deque>

#include "pipeline/render/vulkan_presenter.hpp"

namespace stretchd::pipeline::render {

/// Presents on a Vulkan device until that fails. Under `auto` the frames in flight are then drawn again on the CPU,
/// which takes over, with a warning; under `vulkan` the call throws kBackendUnavailable.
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
  void give_up_vulkan(const gpu::DeviceError& error);
  void draw_on_cpu(Batch batch);

  PresenterOptions options_;
  Warnings& warnings_;
  std::unique_ptr<VulkanPresenter> vulkan_;  ///< Exactly one of these two is set.
  std::unique_ptr<Presenter> cpu_;
  std::deque<Batch> drawn_on_cpu_;
  long long frames_from_vulkan_ = 0;
};

}  // namespace stretchd::pipeline::render
