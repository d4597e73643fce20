#include "pipeline/render/failover_presenter.hpp"

#include <fmt/core.h>

#include "pipeline/core/errors.hpp"
#include "pipeline/render/cpu_presenter.hpp"

namespace stretchd::pipeline::render {

FailoverPresenter::FailoverPresenter(gpu::Device device, PresenterOptions options, Warnings& warnings)
    : options_(std::move(options)),
      warnings_(warnings),
      vulkan_(std::make_unique<VulkanPresenter>(std::move(device), options_.targets)) {}

std::string FailoverPresenter::backend_name() const { return vulkan_ ? vulkan_->backend_name() : cpu_->backend_name(); }

template <class Call>
void FailoverPresenter::try_on_vulkan(Call call) {
  try {
    if (vulkan_) call();
  } catch (const gpu::InvalidCall&) {
    throw;  // The CPU back end would reject the same call.
  } catch (const gpu::DeviceError& error) {
    fall_back_to_cpu(error);
  }
}

void FailoverPresenter::submit(Batch batch) {
  if (cpu_) return draw_on_cpu(std::move(batch));
  try_on_vulkan([&] { vulkan_->submit(std::move(batch)); });
}

std::optional<Batch> FailoverPresenter::receive() {
  std::optional<Batch> batch;
  try_on_vulkan([&] { batch = vulkan_->receive(); });
  if (batch) ++frames_from_vulkan_;
  if (!drawn_on_cpu_.empty()) {
    batch = std::move(drawn_on_cpu_.front());
    drawn_on_cpu_.pop_front();
  }
  return batch;
}

void FailoverPresenter::flush() {
  try_on_vulkan([&] { vulkan_->flush(); });
}

void FailoverPresenter::fall_back_to_cpu(const gpu::DeviceError& error) {
  const std::string message = fmt::format("{} stopped after {}. {}", vulkan_->backend_name(),
                                          count_of(frames_from_vulkan_, "frame"), error.what());
  if (options_.backend == config::Backend::vulkan) {
    throw Error(kBackendUnavailable, message + R"( With backend "auto" the CPU would finish the job.)", "/backend");
  }
  warnings_.add(message + " The CPU drew the rest.");
  std::vector<Batch> unfinished = vulkan_->take_unfinished();
  cpu_ = std::make_unique<CpuPresenter>(gpu::Device({.profile = gpu::Profile::video, .threads = options_.threads}),
                                        options_.targets);
  vulkan_.reset();
  for (Batch& batch : unfinished) draw_on_cpu(std::move(batch));
}

void FailoverPresenter::draw_on_cpu(Batch batch) {
  cpu_->submit(std::move(batch));
  drawn_on_cpu_.push_back(cpu_->receive().value());
}

}  // namespace stretchd::pipeline::render
