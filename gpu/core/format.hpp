#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "geometry.hpp"

namespace stretchd::gpu {

[[nodiscard]] constexpr std::uint32_t fourcc(const char (&code)[5]) {
  return static_cast<std::uint32_t>(code[0] | code[1] << 8 | code[2] << 16 | code[3] << 24);
}

/// D3DFORMAT, with its values: channels are named from the most significant bit of a little-endian word.
/// Comments give FFmpeg's name for the same bytes.
enum class Format : std::uint32_t {
  unknown = 0,
  r8g8b8 = 20,    ///< bgr24
  a8r8g8b8 = 21,  ///< bgra
  x8r8g8b8 = 22,  ///< bgr0
  r5g6b5 = 23,
  x1r5g5b5 = 24,
  a1r5g5b5 = 25,
  a4r4g4b4 = 26,
  r3g3b2 = 27,
  a8 = 28,
  a8r3g3b2 = 29,
  x4r4g4b4 = 30,
  a2b10g10r10 = 31,
  a8b8g8r8 = 32,  ///< rgba
  x8b8g8r8 = 33,  ///< rgb0
  g16r16 = 34,
  a2r10g10b10 = 35,
  a16b16g16r16 = 36,  ///< rgba64le
  a8p8 = 40,
  p8 = 41,
  l8 = 50,
  a8l8 = 51,
  a4l4 = 52,
  v8u8 = 60,
  l6v5u5 = 61,
  x8l8v8u8 = 62,
  q8w8v8u8 = 63,
  v16u16 = 64,
  a2w10v10u10 = 67,
  d16_lockable = 70,
  d32 = 71,
  d15s1 = 73,
  d24s8 = 75,
  d24x8 = 77,
  d24x4s4 = 79,
  d16 = 80,
  l16 = 81,
  d32f_lockable = 82,
  d24fs8 = 83,
  d32_lockable = 84,
  s8_lockable = 85,
  q16w16v16u16 = 110,
  r16f = 111,
  g16r16f = 112,
  a16b16g16r16f = 113,
  r32f = 114,
  g32r32f = 115,
  a32b32g32r32f = 116,
  cxv8u8 = 117,
  dxt1 = fourcc("DXT1"),
  dxt2 = fourcc("DXT2"),
  dxt3 = fourcc("DXT3"),
  dxt4 = fourcc("DXT4"),
  dxt5 = fourcc("DXT5"),
  yuy2 = fourcc("YUY2"),  ///< yuyv422
  uyvy = fourcc("UYVY"),  ///< uyvy422
  yv12 = fourcc("YV12"),  ///< yuv420p with the Cr plane before the Cb plane
  nv12 = fourcc("NV12"),

  // Beyond Direct3D 9's list.
  b8g8r8 = fourcc("RGB3"),  ///< rgb24
  nv21 = fourcc("NV21"),
  nv16 = fourcc("NV16"),
  nv24 = fourcc("NV24"),
  p010 = fourcc("P010"),  ///< p010le
  p210 = fourcc("P210"),  ///< p210le
  p410 = fourcc("P410"),  ///< p410le
  i411 = fourcc("I411"),  ///< yuv411p
  i420 = fourcc("I420"),  ///< yuv420p
  i422 = fourcc("I422"),  ///< yuv422p
  i440 = fourcc("I440"),  ///< yuv440p
  i444 = fourcc("I444"),  ///< yuv444p
  i010 = fourcc("I010"),  ///< yuv420p10le
  i210 = fourcc("I210"),  ///< yuv422p10le
  i410 = fourcc("I410"),  ///< yuv444p10le
  a420 = fourcc("A420"),  ///< yuva420p
  a444 = fourcc("A444"),  ///< yuva444p
  a410 = fourcc("A410"),  ///< yuva444p10le
};

/// Direct3D's name without its prefix, such as "A8R8G8B8"; empty for a format that no surface can have.
[[nodiscard]] std::string_view format_name(Format format);
[[nodiscard]] std::optional<Format> format_from_name(std::string_view name);

/// How many pixels across and down share a chroma sample; 1 by 1 for all but subsampled YUV.
[[nodiscard]] Size chroma_grid(Format format);

/// 0 for a format that no surface can have.
[[nodiscard]] int plane_count(Format format);

struct PlaneExtent {
  std::size_t row_bytes = 0;
  int rows = 0;  ///< Rows of blocks for DXTn.
};
[[nodiscard]] PlaneExtent plane_extent(Format format, Size size, int plane);

}  // namespace stretchd::gpu
