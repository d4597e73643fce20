#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "device.hpp"

namespace stretchd::gpu {

/// DXGI_SWAP_EFFECT, with its values.
enum class SwapEffect : std::uint32_t { discard = 0, sequential = 1, flip_sequential = 3, flip_discard = 4 };

/// What the swap chain stands in front of: CreateSwapChainForComposition, ForCoreWindow or ForHwnd.
enum class TargetKind : std::uint8_t { composition, core_window, legacy_window };

/// DXGI_ALPHA_MODE, with its values. `straight` blends the picture onto the background, and needs the `video` profile.
enum class AlphaMode : std::uint32_t { straight = 2, ignore = 3 };

class Backdrop;

struct SwapChainDesc {
  Scaling scaling = Scaling::stretch;
  SwapEffect swap_effect = SwapEffect::flip_sequential;
  TargetKind target = TargetKind::composition;
  bool right_to_left = false;  ///< WS_EX_LAYOUTRTL
  Filter filter = Filter::linear;
  AlphaMode alpha_mode = AlphaMode::ignore;
  bool blur_background = false;         ///< The bars show the picture, blurred and dimmed. Needs the `video` profile.
  bool transparent_background = false;  ///< The bars get an alpha of 0, if the target has alpha.
};

/// What may change from one frame to the next.
struct PresentParameters {
  std::optional<Rect> source_rect;  ///< In the upright back buffer's pixels.
  std::optional<Rect> dest_rect;    ///< The part of the target in which the scaling mode applies.
  Ratio pixel_aspect;               ///< Of a stored pixel. Needs the `video` profile, as does `orientation`.
  Orientation orientation = Orientation::identity;
  Focus focus;          ///< For Scaling::fill.
  bool upscale = true;  ///< False needs the `video` profile.
};

/// IDXGISwapChain1's presentation: applies a scaling mode with Device::stretch_rect and Device::color_fill.
class SwapChain {
 public:
  /// `device` must outlive the swap chain.
  static Result<std::unique_ptr<SwapChain>> create(Device& device, const SwapChainDesc& desc);

  [[nodiscard]] const SwapChainDesc& desc() const { return desc_; }
  /// Black at first. Its alpha is ignored.
  void set_background_color(Color color) { background_ = color | kBlack; }
  [[nodiscard]] Color background_color() const { return background_; }

  /// Paints every pixel of the render target `target`, and returns the rectangles that it used.
  Result<Placement> present(const Surface* back_buffer, Surface* target, const PresentParameters& parameters = {});

 private:
  SwapChain(Device& device, const SwapChainDesc& desc) : device_(device), desc_(desc) {}

  Device& device_;
  SwapChainDesc desc_;
  Color background_ = kBlack;
  SurfacePtr flattened_;
  std::shared_ptr<Backdrop> backdrop_;
};

}  // namespace stretchd::gpu
