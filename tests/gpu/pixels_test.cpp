// The pixels of the Direct3D profiles. Expected values are worked out by hand from the formats' definitions.

#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

using Colors = std::vector<Color>;
constexpr std::nullopt_t kWhole = std::nullopt;

class Pixels : public testing::Test {
 protected:
  SurfacePtr plain(Format format, Size size, const Bytes& bytes, Pool pool = Pool::default_pool) {
    SurfacePtr surface = device.create_offscreen_plain_surface(size, format, pool).value();
    write_bytes(*surface, bytes);
    return surface;
  }
  SurfacePtr stretched(const SurfacePtr& source, Format format, Size size, Filter filter = Filter::none,
                       std::optional<Rect> rect = kWhole) {
    SurfacePtr dest = device.create_render_target(size, format).value();
    device.stretch_rectangle(source.get(), rect, dest.get(), kWhole, filter);
    return dest;
  }
  Bytes converted(Format from, const Bytes& pixel, Format to) {
    return read_bytes(*stretched(plain(from, {1, 1}, pixel), to, {1, 1}));
  }
  Colors decoded(Format format, const Bytes& block) {
    return read_pixels(*stretched(plain(format, {4, 4}, block), Format::a8r8g8b8, {4, 4}));
  }

  Device device = make_device(Profile::d3d9);
};

Bytes little_endian(std::initializer_list<std::uint32_t> words, int bytes) {
  Bytes all;
  for (const std::uint32_t word : words) {
    for (int i = 0; i < bytes; ++i) all.push_back(static_cast<std::uint8_t>(word >> 8 * i));
  }
  return all;
}

std::uint32_t bits(float value) { return std::bit_cast<std::uint32_t>(value); }

TEST_F(Pixels, EveryRgbFormatConvertsToEveryOther) {
  // Opaque red, green and blue in each format.
  const std::vector<std::pair<Format, Bytes>> primaries{
      {Format::r3g3b2, little_endian({0xe0, 0x1c, 0x03}, 1)},
      {Format::a8r3g3b2, little_endian({0xffe0, 0xff1c, 0xff03}, 2)},
      {Format::r5g6b5, little_endian({0xf800, 0x07e0, 0x001f}, 2)},
      {Format::x1r5g5b5, little_endian({0xfc00, 0x83e0, 0x801f}, 2)},
      {Format::a1r5g5b5, little_endian({0xfc00, 0x83e0, 0x801f}, 2)},
      {Format::x4r4g4b4, little_endian({0xff00, 0xf0f0, 0xf00f}, 2)},
      {Format::a4r4g4b4, little_endian({0xff00, 0xf0f0, 0xf00f}, 2)},
      {Format::r8g8b8, little_endian({0xff0000, 0x00ff00, 0x0000ff}, 3)},
      {Format::x8r8g8b8, little_endian({0xffff0000, 0xff00ff00, 0xff0000ff}, 4)},
      {Format::a8r8g8b8, little_endian({0xffff0000, 0xff00ff00, 0xff0000ff}, 4)},
      {Format::x8b8g8r8, little_endian({0xff0000ff, 0xff00ff00, 0xffff0000}, 4)},
      {Format::a8b8g8r8, little_endian({0xff0000ff, 0xff00ff00, 0xffff0000}, 4)},
      {Format::a2r10g10b10, little_endian({0xfff00000, 0xc00ffc00, 0xc00003ff}, 4)},
      {Format::a2b10g10r10, little_endian({0xc00003ff, 0xc00ffc00, 0xfff00000}, 4)},
      {Format::a16b16g16r16, little_endian({0xffff, 0, 0, 0xffff, 0, 0xffff, 0, 0xffff, 0, 0, 0xffff, 0xffff}, 2)},
      {Format::a16b16g16r16f, little_endian({0x3c00, 0, 0, 0x3c00, 0, 0x3c00, 0, 0x3c00, 0, 0, 0x3c00, 0x3c00}, 2)},
      {Format::a32b32g32r32f,
       little_endian({bits(1), 0, 0, bits(1), 0, bits(1), 0, bits(1), 0, 0, bits(1), bits(1)}, 4)},
  };
  for (const auto& [from, source] : primaries) {
    for (const auto& [to, expected] : primaries) {
      const SurfacePtr result = stretched(plain(from, {3, 1}, source), to, {3, 1});
      EXPECT_EQ(read_bytes(*result), expected) << format_name(from) << " to " << format_name(to);
    }
  }
}

TEST_F(Pixels, ValuesBetweenRoundToTheNearest) {
  // 16/31, 32/63 and 1/31 of 255 are 131.6, 129.5 and 8.2.
  EXPECT_EQ(converted(Format::r5g6b5, little_endian({0x8401}, 2), Format::a8r8g8b8), little_endian({0xff848208}, 4));
  // 128, 64 and 1 of 255 are 513.5, 256.8 and 4.0 of 1023; 85 of 255 is 1 of 3.
  EXPECT_EQ(converted(Format::a8r8g8b8, little_endian({0x55804001}, 4), Format::a2r10g10b10),
            little_endian({1U << 30 | 514U << 20 | 257U << 10 | 4U}, 4));
  EXPECT_EQ(converted(Format::x8r8g8b8, little_endian({0x00123456}, 4), Format::a8b8g8r8),
            little_endian({0xff563412}, 4));
}

TEST_F(Pixels, FloatsKeepTheirRangeAndClampOnlyIntoIntegers) {
  const Bytes wild = little_endian({bits(-2.5F), bits(1000), bits(0x1p-24F), bits(0.5F)}, 4);
  const Bytes halves = little_endian({0xc100, 0x63d0, 0x0001, 0x3800}, 2);
  EXPECT_EQ(converted(Format::a32b32g32r32f, wild, Format::a16b16g16r16f), halves);
  EXPECT_EQ(converted(Format::a16b16g16r16f, halves, Format::a32b32g32r32f), wild);
  EXPECT_EQ(converted(Format::a32b32g32r32f, wild, Format::a8r8g8b8), little_endian({0x8000ff00}, 4));
  EXPECT_EQ(converted(Format::a32b32g32r32f, little_endian({bits(NAN), bits(INFINITY), bits(0.2F), bits(1)}, 4),
                      Format::a8r8g8b8),
            little_endian({0xff00ff33}, 4));
}

TEST_F(Pixels, LinearClampsAtTheSurfaceAndNoneIsPoint) {
  const SurfacePtr source = plain(Format::l8, {4, 1}, {0, 40, 80, 200});
  // Samples at 1.25, 1.75, 2.25 and 2.75: the outer two reach past the rectangle.
  EXPECT_EQ(read_bytes(*stretched(source, Format::l8, {4, 1}, Filter::linear, Rect{1, 0, 3, 1})),
            (Bytes{30, 50, 70, 110}));
  EXPECT_EQ(read_bytes(*stretched(source, Format::l8, {1, 1}, Filter::linear)), Bytes{60});
  EXPECT_EQ(read_bytes(*stretched(source, Format::l8, {3, 1}, Filter::none)), (Bytes{0, 80, 200}));
  EXPECT_EQ(read_bytes(*stretched(plain(Format::p8, {2, 1}, {0, 200}), Format::p8, {4, 1}, Filter::linear)),
            (Bytes{0, 0, 200, 200}));
  EXPECT_EQ(
      read_bytes(*stretched(plain(Format::v8u8, {2, 1}, {0xf6, 10, 30, 20}), Format::v8u8, {1, 1}, Filter::linear)),
      (Bytes{10, 15}));
}

TEST_F(Pixels, YuvIsBt601LimitedUnlessTheSurfaceSaysOtherwise) {
  // Two pixels of BT.601 red, then two of blue.
  const std::vector<std::pair<Format, Bytes>> frames{
      {Format::yuy2, {81, 90, 81, 240, 41, 240, 41, 110}},
      {Format::uyvy, {90, 81, 240, 81, 240, 41, 110, 41}},
      {Format::nv12, {81, 81, 41, 41, 90, 240, 240, 110}},
      {Format::yv12, {81, 81, 41, 41, 240, 110, 90, 240}},
  };
  for (const auto& [format, bytes] : frames) {
    const SurfacePtr source = plain(format, {4, 1}, bytes);
    const Colors colors = read_pixels(*stretched(source, Format::a8r8g8b8, {16, 1}));
    for (int x = 0; x < 16; ++x)
      EXPECT_LE(color_distance(colors[x], x < 8 ? 0xffff0000 : 0xff0000ff), 1) << format_name(format) << x;
    EXPECT_EQ(read_bytes(*stretched(source, Format::r5g6b5, {2, 1})), little_endian({0xf800, 0x001f}, 2));
    // Read as BT.709, green is 1.164 * 65 + 0.213 * 38 - 0.533 * 112 = 24.
    source->set_color_space({Matrix::bt709});
    EXPECT_LE(color_distance(read_pixels(*stretched(source, Format::a8r8g8b8, {4, 1}))[0], 0xffff1800), 1);
  }
}

TEST_F(Pixels, PlanesLieWhereDirect3DPutsThem) {
  const SurfacePtr yv12 = device.create_offscreen_plain_surface({20, 16}, Format::yv12).value();
  device.color_fill(yv12.get(), kWhole, 0xffff0000).check();
  const LockedRect locked = yv12->lock_rect().value();
  EXPECT_EQ(locked.bits[15 * locked.pitch + 19], 81);
  EXPECT_EQ(locked.bits[16 * locked.pitch + 7 * (locked.pitch / 2) + 9], 240);
  EXPECT_EQ(locked.bits[20 * locked.pitch + 7 * (locked.pitch / 2) + 9], 90);

  const SurfacePtr rgb = plain(Format::a8r8g8b8, {2, 2}, little_endian({1, 2, 3, 4}, 4));
  EXPECT_EQ(rgb->lock_rect(Rect{1, 1, 2, 2}).value().bits[0], 4);
}

TEST_F(Pixels, AResolveAveragesSamplesAndAMultisampledTargetGetsOneValue) {
  const SurfacePtr source = device.create_render_target({2, 1}, Format::a8r8g8b8, 4).value();
  for (int s = 0; s < 4; ++s) write_pixels(*source, {s == 0 ? 0xffc80000 : 0xff000000, 0x10101010U * s}, s);
  EXPECT_EQ(read_pixels(*stretched(source, Format::a8r8g8b8, {2, 1})), (Colors{0xff320000, 0x18181818}));
  const SurfacePtr dest = device.create_render_target({4, 1}, Format::a8r8g8b8, 3).value();
  device.color_fill(dest.get(), kWhole, 7).check();
  device.stretch_rectangle(source.get(), Rect{1, 0, 2, 1}, dest.get(), Rect{1, 0, 3, 1}, Filter::point);
  for (int s = 0; s < 3; ++s) EXPECT_EQ(read_pixels(*dest, s), (Colors{7, 0x18181818, 0x18181818, 7}));
}

TEST_F(Pixels, DepthStencilCopiesTheFirstSample) {
  const SurfacePtr source = device.create_depth_stencil_surface({2, 1}, Format::d24s8, 2).value();
  const SurfacePtr dest = device.create_depth_stencil_surface({2, 1}, Format::d24s8).value();
  write_pixels(*source, {0x12345678, 0xfedcba98}, 0);
  write_pixels(*source, {1, 2}, 1);
  device.stretch_rectangle(source.get(), kWhole, dest.get(), kWhole, Filter::linear);
  EXPECT_EQ(read_pixels(*dest), (Colors{0x12345678, 0xfedcba98}));
}

TEST_F(Pixels, DxtBlocksDecode) {
  const auto first = [](const Colors& colors, int count) { return Colors(colors.begin(), colors.begin() + count); };
  // The first row of indices, 0xe4, is 0, 1, 2, 3.
  const Bytes red_to_blue{0x00, 0xf8, 0x1f, 0x00, 0xe4, 0, 0, 0x40};
  const Bytes blue_to_red{0x1f, 0x00, 0x00, 0xf8, 0xe4, 0, 0, 0};
  EXPECT_EQ(first(decoded(Format::dxt1, red_to_blue), 4), (Colors{0xffff0000, 0xff0000ff, 0xffaa0055, 0xff5500aa}));
  EXPECT_EQ(decoded(Format::dxt1, red_to_blue)[15], 0xff0000ff);
  EXPECT_EQ(first(decoded(Format::dxt1, blue_to_red), 4), (Colors{0xff0000ff, 0xffff0000, 0xff800080, 0}));

  const auto with_colors = [&](Bytes alpha) {
    alpha.insert(alpha.end(), blue_to_red.begin(), blue_to_red.end());
    return alpha;
  };
  for (const Format format : {Format::dxt2, Format::dxt3}) {
    EXPECT_EQ(first(decoded(format, with_colors({0xf0, 0x81, 0, 0, 0, 0, 0, 0})), 4),
              (Colors{0x000000ff, 0xffff0000, 0x115500aa, 0x88aa0055}));
  }
  for (const Format format : {Format::dxt4, Format::dxt5}) {
    // The octal number 076543210, low digit first.
    const auto alphas = [&](std::uint8_t a, std::uint8_t b) {
      Colors colors = first(decoded(format, with_colors({a, b, 0x88, 0xc6, 0xfa, 0, 0, 0})), 8);
      for (Color& color : colors) color >>= 24;
      return colors;
    };
    EXPECT_EQ(alphas(80, 10), (Colors{80, 10, 70, 60, 50, 40, 30, 20}));
    EXPECT_EQ(alphas(10, 60), (Colors{10, 60, 20, 30, 40, 50, 0, 255}));
  }
}

TEST_F(Pixels, DxtBlocksAreCopiedAndFilledWhole) {
  Random random(1);
  const Bytes blocks = random.bytes(16);
  const SurfacePtr dest = plain(Format::dxt1, {8, 4}, Bytes(16));
  device.stretch_rectangle(plain(Format::dxt1, {8, 4}, blocks).get(), Rect{4, 0, 8, 4}, dest.get(), Rect{0, 0, 4, 4},
                           Filter::none);
  Bytes expected(blocks.begin() + 8, blocks.end());
  expected.resize(16);
  EXPECT_EQ(read_bytes(*dest), expected);

  for (const Format format : {Format::dxt1, Format::dxt3, Format::dxt5}) {
    const SurfacePtr surface = device.create_offscreen_plain_surface({4, 4}, format).value();
    device.color_fill(surface.get(), kWhole, 0xccff00ff).check();
    EXPECT_EQ(decoded(format, read_bytes(*surface)), Colors(16, format == Format::dxt1 ? 0xffff00ff : 0xccff00ff));
  }
}

TEST_F(Pixels, UpdateAndReadbackMoveTheRectangleToThePoint) {
  const SurfacePtr source = plain(Format::l8, {3, 2}, {1, 2, 3, 4, 5, 6}, Pool::system_memory);
  const SurfacePtr target = device.create_render_target({3, 2}, Format::l8).value();
  device.update_surface(source.get(), Rect{1, 0, 3, 1}, target.get(), Point{0, 1}).check();
  device.get_render_target_data(target.get(), source.get()).check();
  EXPECT_EQ(read_bytes(*source), (Bytes{0, 0, 0, 2, 3, 0}));
}

}  // namespace
}  // namespace stretchd::gpu::test
