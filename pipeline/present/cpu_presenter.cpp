#include "pipeline/present/cpu_presenter.hpp"

#include <utility>

#include "pipeline/av/pixel_format.hpp"

namespace stretchd::pipeline {

CpuPresenter::CpuPresenter(const PresenterOptions& options)
    : device_({.profile = gpu::Profile::video, .threads = options.threads}) {
  for (const TargetStyle& style : options.targets) {
    const gpu::SwapChainDesc desc{.scaling = style.scaling,
                                  .right_to_left = style.right_to_left,
                                  .filter = style.filter,
                                  .alpha_mode = gpu::AlphaMode::straight};
    targets_.push_back({gpu::SwapChain::create(device_, desc).value(), style.color_space});
    targets_.back().swap_chain->set_background_color(style.background);
  }
}

void CpuPresenter::submit(Batch batch) {
  for (std::size_t output = 0; output < batch.size(); ++output) {
    Draw& draw = batch[output];
    const Target& target = targets_[output];
    const gpu::SurfacePtr from = device_.wrap(view_of(*draw.source, draw.source_color_space)).value();
    const gpu::SurfacePtr to =
        device_.wrap(view_of(*draw.target, target.color_space), gpu::SurfaceKind::render_target).value();
    draw.placement = target.swap_chain->present(from.get(), to.get(), draw.parameters).value();
  }
  finished_ = std::move(batch);
}

std::optional<Batch> CpuPresenter::receive() { return std::exchange(finished_, std::nullopt); }

}  // namespace stretchd::pipeline
