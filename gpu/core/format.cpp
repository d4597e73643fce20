#include "gpu/core/format.hpp"

#include <algorithm>

#include "gpu/core/format_info.hpp"

namespace stretchd::gpu {
namespace {

using enum FormatClass;
using F = Format;

/// A channel of a packed pixel: `bits` bits, from bit `at` up.
struct Field {
  int at = 0;
  int bits = 0;
  Number number = Number::unorm;
};

constexpr FormatInfo packed(F format, std::string_view name, FormatClass kind, int bytes, std::array<Field, 4> fields) {
  FormatInfo info{format, name, kind, {Block{bytes}}, {}, fields[kAlpha].bits != 0};
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const Field& f = fields[i];
    const bool whole_bytes = f.at % 8 == 0 && f.bits % 8 == 0;
    info.channels[i] = whole_bytes ? Channel{0, f.at / 8, bytes, f.bits / 8, 0, f.bits, f.number}
                                   : Channel{0, 0, bytes, bytes, f.at, f.bits, f.number};
  }
  return info;
}

/// As packed(), but the fourth field is padding.
constexpr FormatInfo padded(F format, std::string_view name, FormatClass kind, int bytes, std::array<Field, 4> fields) {
  FormatInfo info = packed(format, name, kind, bytes, fields);
  info.has_alpha = false;
  return info;
}

/// `count` channels of one type, red at the lowest address.
constexpr FormatInfo uniform(F format, std::string_view name, FormatClass kind, int count, int bits, Number number) {
  std::array<Field, 4> fields{};
  for (int i = 0; i < count; ++i) fields[i] = {i * bits, bits, number};
  return packed(format, name, kind, count * bits / 8, fields);
}

constexpr FormatInfo opaque(F format, std::string_view name, FormatClass kind, int bytes, Size cell = {1, 1}) {
  return {format, name, kind, {Block{bytes, cell}}};
}

constexpr FormatInfo planar(F format, std::string_view name, int bits, Size chroma, int planes = 3) {
  FormatInfo info{format, name, yuv, {}, {}, planes == 4};
  const int bytes = (bits + 7) / 8;
  for (int i = 0; i < planes; ++i) {
    const Size cell = i == 1 || i == 2 ? chroma : Size{1, 1};
    info.planes[i] = {bytes, cell};
    info.channels[i] = {i, 0, bytes, bytes, 0, bits, Number::unorm, cell};
  }
  return info;
}

/// Deep samples lie in the high bits of their word.
constexpr FormatInfo semi_planar(F format, std::string_view name, int bits, Size chroma) {
  const int bytes = (bits + 7) / 8;
  const int shift = bytes * 8 - bits;
  return {
      format,
      name,
      yuv,
      {Block{bytes}, Block{2 * bytes, chroma}},
      {Channel{0, 0, bytes, bytes, shift, bits}, Channel{1, 0, 2 * bytes, bytes, shift, bits, Number::unorm, chroma},
       Channel{1, bytes, 2 * bytes, bytes, shift, bits, Number::unorm, chroma}}};
}

constexpr FormatInfo cr_first(FormatInfo info) {
  std::swap(info.channels[1], info.channels[2]);
  return info;
}

constexpr FormatInfo packed_422(F format, std::string_view name, int y, int cb, int cr) {
  constexpr Size kPair{2, 1};
  return {format,
          name,
          yuv,
          {Block{4, kPair}},
          {Channel{0, y, 2, 1, 0, 8}, Channel{0, cb, 4, 1, 0, 8, Number::unorm, kPair},
           Channel{0, cr, 4, 1, 0, 8, Number::unorm, kPair}}};
}

constexpr Number kSigned = Number::snorm;

constexpr std::array kFormats{
    planar(F::i420, "I420", 8, {2, 2}),
    planar(F::i411, "I411", 8, {4, 1}),
    planar(F::i422, "I422", 8, {2, 1}),
    planar(F::i440, "I440", 8, {1, 2}),
    planar(F::i444, "I444", 8, {1, 1}),
    planar(F::i010, "I010", 10, {2, 2}),
    planar(F::i210, "I210", 10, {2, 1}),
    planar(F::i410, "I410", 10, {1, 1}),
    planar(F::a420, "A420", 8, {2, 2}, 4),
    planar(F::a444, "A444", 8, {1, 1}, 4),
    planar(F::a410, "A410", 10, {1, 1}, 4),
    cr_first(planar(F::yv12, "YV12", 8, {2, 2})),
    semi_planar(F::nv12, "NV12", 8, {2, 2}),
    cr_first(semi_planar(F::nv21, "NV21", 8, {2, 2})),
    semi_planar(F::nv16, "NV16", 8, {2, 1}),
    semi_planar(F::nv24, "NV24", 8, {1, 1}),
    semi_planar(F::p010, "P010", 10, {2, 2}),
    semi_planar(F::p210, "P210", 10, {2, 1}),
    semi_planar(F::p410, "P410", 10, {1, 1}),
    packed_422(F::yuy2, "YUY2", 0, 1, 3),
    packed_422(F::uyvy, "UYVY", 1, 0, 2),

    packed(F::a8r8g8b8, "A8R8G8B8", rgb, 4, {{{16, 8}, {8, 8}, {0, 8}, {24, 8}}}),
    padded(F::x8r8g8b8, "X8R8G8B8", rgb, 4, {{{16, 8}, {8, 8}, {0, 8}, {24, 8}}}),
    packed(F::a8b8g8r8, "A8B8G8R8", rgb, 4, {{{0, 8}, {8, 8}, {16, 8}, {24, 8}}}),
    padded(F::x8b8g8r8, "X8B8G8R8", rgb, 4, {{{0, 8}, {8, 8}, {16, 8}, {24, 8}}}),
    packed(F::r8g8b8, "R8G8B8", rgb, 3, {{{16, 8}, {8, 8}, {0, 8}}}),
    packed(F::b8g8r8, "B8G8R8", rgb, 3, {{{0, 8}, {8, 8}, {16, 8}}}),
    packed(F::r5g6b5, "R5G6B5", rgb, 2, {{{11, 5}, {5, 6}, {0, 5}}}),
    padded(F::x1r5g5b5, "X1R5G5B5", rgb, 2, {{{10, 5}, {5, 5}, {0, 5}, {15, 1}}}),
    packed(F::a1r5g5b5, "A1R5G5B5", rgb, 2, {{{10, 5}, {5, 5}, {0, 5}, {15, 1}}}),
    packed(F::a4r4g4b4, "A4R4G4B4", rgb, 2, {{{8, 4}, {4, 4}, {0, 4}, {12, 4}}}),
    padded(F::x4r4g4b4, "X4R4G4B4", rgb, 2, {{{8, 4}, {4, 4}, {0, 4}, {12, 4}}}),
    packed(F::r3g3b2, "R3G3B2", rgb, 1, {{{5, 3}, {2, 3}, {0, 2}}}),
    packed(F::a8r3g3b2, "A8R3G3B2", rgb, 2, {{{5, 3}, {2, 3}, {0, 2}, {8, 8}}}),
    packed(F::a2b10g10r10, "A2B10G10R10", rgb, 4, {{{0, 10}, {10, 10}, {20, 10}, {30, 2}}}),
    packed(F::a2r10g10b10, "A2R10G10B10", rgb, 4, {{{20, 10}, {10, 10}, {0, 10}, {30, 2}}}),
    uniform(F::a16b16g16r16, "A16B16G16R16", rgb, 4, 16, Number::unorm),
    uniform(F::a16b16g16r16f, "A16B16G16R16F", rgb, 4, 16, Number::half),
    uniform(F::a32b32g32r32f, "A32B32G32R32F", rgb, 4, 32, Number::single),

    packed(F::a8, "A8", data, 1, {{{}, {}, {}, {0, 8}}}),
    packed(F::a8l8, "A8L8", data, 2, {{{0, 8}, {}, {}, {8, 8}}}),
    packed(F::a4l4, "A4L4", data, 1, {{{0, 4}, {}, {}, {4, 4}}}),
    uniform(F::l8, "L8", data, 1, 8, Number::unorm),
    uniform(F::l16, "L16", data, 1, 16, Number::unorm),
    uniform(F::g16r16, "G16R16", data, 2, 16, Number::unorm),
    uniform(F::r16f, "R16F", data, 1, 16, Number::half),
    uniform(F::g16r16f, "G16R16F", data, 2, 16, Number::half),
    uniform(F::r32f, "R32F", data, 1, 32, Number::single),
    uniform(F::g32r32f, "G32R32F", data, 2, 32, Number::single),
    uniform(F::v8u8, "V8U8", data, 2, 8, kSigned),
    uniform(F::cxv8u8, "CxV8U8", data, 2, 8, kSigned),
    uniform(F::v16u16, "V16U16", data, 2, 16, kSigned),
    uniform(F::q8w8v8u8, "Q8W8V8U8", data, 4, 8, kSigned),
    uniform(F::q16w16v16u16, "Q16W16V16U16", data, 4, 16, kSigned),
    packed(F::l6v5u5, "L6V5U5", data, 2, {{{0, 5, kSigned}, {5, 5, kSigned}, {10, 6}}}),
    padded(F::x8l8v8u8, "X8L8V8U8", data, 4, {{{0, 8, kSigned}, {8, 8, kSigned}, {16, 8}, {24, 8}}}),
    packed(F::a2w10v10u10, "A2W10V10U10", data, 4, {{{0, 10, kSigned}, {10, 10, kSigned}, {20, 10, kSigned}, {30, 2}}}),
    packed(F::p8, "P8", palette, 1, {{{}, {}, {0, 8}}}),
    packed(F::a8p8, "A8P8", palette, 2, {{{}, {}, {0, 8}, {8, 8}}}),

    opaque(F::dxt1, "DXT1", compressed, 8, {4, 4}),
    opaque(F::dxt2, "DXT2", compressed, 16, {4, 4}),
    opaque(F::dxt3, "DXT3", compressed, 16, {4, 4}),
    opaque(F::dxt4, "DXT4", compressed, 16, {4, 4}),
    opaque(F::dxt5, "DXT5", compressed, 16, {4, 4}),

    opaque(F::d16, "D16", depth_stencil, 2),
    opaque(F::d16_lockable, "D16_LOCKABLE", depth_stencil, 2),
    opaque(F::d15s1, "D15S1", depth_stencil, 2),
    opaque(F::d24s8, "D24S8", depth_stencil, 4),
    opaque(F::d24x8, "D24X8", depth_stencil, 4),
    opaque(F::d24x4s4, "D24X4S4", depth_stencil, 4),
    opaque(F::d24fs8, "D24FS8", depth_stencil, 4),
    opaque(F::d32, "D32", depth_stencil, 4),
    opaque(F::d32_lockable, "D32_LOCKABLE", depth_stencil, 4),
    opaque(F::d32f_lockable, "D32F_LOCKABLE", depth_stencil, 4),
    opaque(F::s8_lockable, "S8_LOCKABLE", depth_stencil, 1),
};

}  // namespace

std::span<const FormatInfo> all_formats() { return kFormats; }

const FormatInfo* find_format(Format format) {
  const auto* found = std::ranges::find(kFormats, format, &FormatInfo::format);
  return found == kFormats.end() ? nullptr : found;
}

std::string_view format_name(Format format) {
  const FormatInfo* info = find_format(format);
  return info != nullptr ? info->name : std::string_view{};
}

std::optional<Format> format_from_name(std::string_view name) {
  const auto* found = std::ranges::find(kFormats, name, &FormatInfo::name);
  return found == kFormats.end() ? std::nullopt : std::optional{found->format};
}

Size chroma_grid(Format format) {
  const FormatInfo* info = find_format(format);
  return info != nullptr ? info->channels[1].cell : Size{1, 1};
}

int plane_count(Format format) {
  const FormatInfo* info = find_format(format);
  return info != nullptr ? static_cast<int>(std::ranges::count_if(info->planes, &Block::bytes)) : 0;
}

PlaneExtent plane_extent(Format format, Size size, int plane) {
  if (plane < 0 || plane >= plane_count(format)) return {};
  const Block& block = format_info(format).planes[plane];
  const Size blocks = covering_cells(Rect::of(size), block.cell).size();
  return {static_cast<std::size_t>(blocks.width) * block.bytes, blocks.height};
}

bool on_block_boundaries(Format format, Size size, Rect rect) {
  return std::ranges::all_of(format_info(format).planes, [&](const Block& block) {
    const Size cell = block.cell;
    return rect.left % cell.width == 0 && rect.top % cell.height == 0 &&
           (rect.right % cell.width == 0 || rect.right == size.width) &&
           (rect.bottom % cell.height == 0 || rect.bottom == size.height);
  });
}

}  // namespace stretchd::gpu
