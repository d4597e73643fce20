#pragma once

#include <cstdint>

namespace stretchd::gpu {

/// Whose rules a device follows.
enum class Profile : std::uint8_t {
  d3d9,
  d3d8,    ///< Direct3D 9 on a DirectX 8 driver.
  mobile,  ///< Direct3D Mobile.
  video,   ///< `d3d9` plus YUV destinations, bicubic, Lanczos, orientation, and no reads outside the source rectangle.
};

/// The bits of D3DCAPS9::StretchRectFilterCaps.
namespace filter_caps {
inline constexpr std::uint32_t kMinPoint = 0x00000100;
inline constexpr std::uint32_t kMinLinear = 0x00000200;
inline constexpr std::uint32_t kMagPoint = 0x01000000;
inline constexpr std::uint32_t kMagLinear = 0x02000000;
inline constexpr std::uint32_t kAll = kMinPoint | kMinLinear | kMagPoint | kMagLinear;
}  // namespace filter_caps

struct Caps {
  std::uint32_t stretch_rect_filter_caps = filter_caps::kAll;
  bool can_stretch_rect_from_textures = true;  ///< D3DDEVCAPS2_CAN_STRETCHRECT_FROM_TEXTURES
};

[[nodiscard]] constexpr Caps default_caps(Profile profile) {
  return {.can_stretch_rect_from_textures = profile != Profile::d3d8};
}

}  // namespace stretchd::gpu
