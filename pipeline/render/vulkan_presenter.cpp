#include "pipeline/render/vulkan_presenter.hpp"

#include <algorithm>
#include <iterator>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::render {
namespace {

std::size_t first_with_same_source(const Batch& batch, const Draw& draw) {
  const auto same = [&](const Draw& other) {
    return other.source == draw.source && other.source_color_space == draw.source_color_space;
  };
  return static_cast<std::size_t>(std::ranges::find_if(batch, same) - batch.begin());
}

}  // namespace

VulkanPresenter::VulkanPresenter(gpu::Device device, const std::vector<TargetStyle>& styles)
    : device_(std::move(device)), swap_chains_(device_, styles) {}

void VulkanPresenter::submit(Batch batch) {
  flushing_ = false;
  const std::vector<gpu::SurfacePtr> no_surfaces(batch.size());
  batches_.push_back(std::move(batch));
  if (slots_.size() < batches_.size()) slots_.push_back({no_surfaces, no_surfaces, no_surfaces});
  start(batches_.back(), slots_[batches_.size() - 1]);
}

void VulkanPresenter::start(Batch& batch, Slot& slot) {
  for (std::size_t output = 0; output < batch.size(); ++output) {
    Draw& draw = batch[output];
    const std::size_t first = first_with_same_source(batch, draw);
    gpu::SurfacePtr& source = slot.sources[first];
    if (first == output) {
      const gpu::ImageView decoded = view_of(*draw.source, draw.source_color_space);
      ensure_surface(source, gpu::SurfaceKind::offscreen_plain, decoded);
      device_.update_surface(wrap_system_memory(decoded).get(), std::nullopt, source.get()).check();
    }
    const gpu::ImageView result = swap_chains_.target_view(output, draw);
    gpu::SurfacePtr& target = slot.targets[output];
    ensure_surface(target, gpu::SurfaceKind::render_target, result);
    swap_chains_.present(output, draw, *source, *target);
    slot.results[output] = wrap_system_memory(result);
    device_.start_download(target.get(), slot.results[output].get()).check();
  }
}

std::optional<Batch> VulkanPresenter::receive() {
  if (batches_.size() < (flushing_ ? 1 : kMaxBatchesInFlight)) return std::nullopt;
  for (gpu::SurfacePtr& result : slots_.front().results) {
    result->wait().check();
    result.reset();
  }
  std::rotate(slots_.begin(), slots_.begin() + 1, slots_.end());
  Batch batch = std::move(batches_.front());
  batches_.pop_front();
  return batch;
}

std::vector<Batch> VulkanPresenter::take_unfinished() {
  slots_.clear();
  std::vector<Batch> unfinished(std::make_move_iterator(batches_.begin()), std::make_move_iterator(batches_.end()));
  batches_.clear();
  return unfinished;
}

void VulkanPresenter::ensure_surface(gpu::SurfacePtr& surface, gpu::SurfaceKind kind, const gpu::ImageView& image) {
  if (!surface || surface->desc().format != image.format || surface->desc().size != image.size) {
    surface.reset();
    surface = device_.create_surface({kind, image.format, image.size}).value();
  }
  surface->set_color_space(image.color_space);
}

gpu::SurfacePtr VulkanPresenter::wrap_system_memory(const gpu::ImageView& image) {
  return device_.wrap(image, gpu::SurfaceKind::offscreen_plain, gpu::Pool::system_memory).value();
}

}  // namespace stretchd::pipeline::render
