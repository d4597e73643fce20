#include "pipeline/render/cpu_presenter.hpp"

#include <utility>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::render {

CpuPresenter::CpuPresenter(gpu::Device device, const std::vector<TargetStyle>& styles)
    : device_(std::move(device)), swap_chains_(device_, styles) {}

void CpuPresenter::submit(Batch batch) {
  for (std::size_t output = 0; output < batch.size(); ++output) {
    Draw& draw = batch[output];
    const gpu::SurfacePtr source = device_.wrap(view_of(*draw.source, draw.source_color_space)).value();
    const gpu::SurfacePtr target =
        device_.wrap(swap_chains_.target_view(output, draw), gpu::SurfaceKind::render_target).value();
    swap_chains_.present(output, draw, *source, *target);
  }
  finished_ = std::move(batch);
}

std::optional<Batch> CpuPresenter::receive() { return std::exchange(finished_, std::nullopt); }

}  // namespace stretchd::pipeline::render
