#pragma once

#include "pipeline/render/presenter.hpp"

namespace stretchd::pipeline::render {

/// Holds a swap chain for each output, and turns a Draw into calls on a device of any back end.
class SwapChains {
 public:
  /// `device` must outlive this object.
  SwapChains(gpu::Device& device, const std::vector<TargetStyle>& styles);

  /// The pixels of a draw's target, in the colour space of its output.
  [[nodiscard]] gpu::ImageView target_view(std::size_t output, const Draw& draw) const;
  /// Writes every pixel of `target`, and sets the draw's placement. Throws gpu::DeviceError.
  void present(std::size_t output, Draw& draw, const gpu::Surface& source, gpu::Surface& target) const;

 private:
  struct Target {
    std::unique_ptr<gpu::SwapChain> swap_chain;
    gpu::ColorSpace color_space;
  };

  std::vector<Target> targets_;
};

}  // namespace stretchd::pipeline::render
