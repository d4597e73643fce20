#include "pipeline/render/swap_chains.hpp"

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::render {

SwapChains::SwapChains(gpu::Device& device, const std::vector<TargetStyle>& styles) {
  for (const TargetStyle& style : styles) {
    const gpu::SwapChainDesc desc{.scaling = style.scaling,
                                  .right_to_left = style.right_to_left,
                                  .filter = style.filter,
                                  .alpha_mode = style.keeps_alpha ? gpu::AlphaMode::ignore : gpu::AlphaMode::straight,
                                  .blur_background = style.blur_background,
                                  .transparent_background = style.keeps_alpha};
    targets_.push_back({gpu::SwapChain::create(device, desc).value(), style.color_space});
    targets_.back().swap_chain->set_background_color(style.background);
  }
}

gpu::ImageView SwapChains::target_view(std::size_t output, const Draw& draw) const {
  return view_of(*draw.target, targets_[output].color_space);
}

void SwapChains::present(std::size_t output, Draw& draw, const gpu::Surface& source, gpu::Surface& target) const {
  draw.placement = targets_[output].swap_chain->present(&source, &target, draw.parameters).value();
}

}  // namespace stretchd::pipeline::render
