// Where a picture lands: DXGI's formula, the video rule, and what present() paints.

#include <gtest/gtest.h>

#include <cmath>

#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

/// The formula of the DXGI_SCALING page, each step in double precision and then rounded to single, which gives the
/// same bits as single-precision arithmetic and cannot be fused.
Rect published(Size buffer, Size output) {
  const auto single = [](double value) -> double { return static_cast<float>(value); };
  const double aspect = single(static_cast<double>(buffer.width) / buffer.height);
  double w = output.width;
  double h = single(w / aspect);
  if (h >= output.height) {
    h = output.height;
    w = single(h * aspect);
  }
  const double x = single(output.width - w) / 2;
  const double y = single(output.height - h) / 2;
  return {std::max(0, static_cast<int>(x)), std::max(0, static_cast<int>(y)),
          std::min(output.width, static_cast<int>(single(x + w))),
          std::min(output.height, static_cast<int>(single(y + h)))};
}

TEST(DxgiFormula, MatchesThePageBitForBit) {
  EXPECT_EQ(dxgi_aspect_rect({1920, 1080}, {1080, 1920}), (Rect{0, 656, 1080, 1263}));
  EXPECT_EQ(dxgi_aspect_rect({640, 480}, {1280, 720}), (Rect{160, 0, 1120, 720}));
  Random random(1);
  for (int round = 0; round < 200'000; ++round) {
    const Size buffer = random.size({8192, 8192});
    const Size output = round % 2 == 0 ? random.size({8192, 8192}) : Size{3 * buffer.width, 3 * buffer.height};
    ASSERT_EQ(dxgi_aspect_rect(buffer, output), published(buffer, output)) << buffer << " in " << output;
  }
}

TEST(DxgiFormula, DipsBecomeTheNearestPixel) {
  EXPECT_EQ(dips_to_pixels(1280, 96), 1280);
  EXPECT_EQ(dips_to_pixels(1280, 144), 1920);
  EXPECT_EQ(dips_to_pixels(1093, 120), 1366);
  EXPECT_EQ(dips_to_pixels(101, 144), 152);
  EXPECT_EQ(dips_to_pixels(NAN, 96), 0);
  EXPECT_EQ(dips_to_pixels(1e30F, 96), kMaxSide);
}

TEST(Letterbox, IsOnTheGridCentredAndNearTheFormula) {
  Random random(2);
  for (int round = 0; round < 100'000; ++round) {
    const Size source = random.size({4096, 4096});
    const Size grid = random.pick(std::array{Size{1, 1}, Size{2, 1}, Size{2, 2}, Size{4, 1}});
    const Size target{grid.width * random.between(1, 1000), grid.height * random.between(1, 1000)};
    const Rect r = letterbox({source.width, source.height}, Rect::of(target), grid);
    const Rect f = published(source, target);
    const auto near = [](int a, int b, int step) { return std::abs(a - b) <= step; };
    ASSERT_TRUE(r.fits(target) && r.left % grid.width == 0 && r.right % grid.width == 0 && r.top % grid.height == 0 &&
                r.bottom % grid.height == 0 && near(r.left, target.width - r.right, grid.width) &&
                near(r.top, target.height - r.bottom, grid.height) && near(r.left, f.left, grid.width) &&
                near(r.right, f.right, grid.width) && near(r.top, f.top, grid.height) &&
                near(r.bottom, f.bottom, grid.height))
        << source << " in " << target << " on " << grid << ": " << r << ", formula " << f;
  }
}

TEST(Letterbox, StaysInsideAnyArea) {
  Random random(3);
  for (int round = 0; round < 100'000; ++round) {
    const Rect area = random.rect({41, 41});
    const Rect r =
        letterbox({random.between(1, 99), random.between(1, 99)}, area, {random.pick(std::array{1, 2, 4}), 2});
    ASSERT_TRUE(!r.empty() && r.left >= area.left && r.top >= area.top && r.right <= area.right &&
                r.bottom <= area.bottom)
        << area << r;
  }
}

TEST(Letterbox, MatchingAspectLeavesNoBars) {
  const auto in_640x360 = [](Size source, Ratio pixel, Orientation orientation = Orientation::identity) {
    return place({.source = source,
                  .pixel_aspect = pixel,
                  .orientation = orientation,
                  .target = {640, 360},
                  .grid = {2, 2}})
        .dest;
  };
  EXPECT_EQ(in_640x360({720, 576}, {64, 45}), (Rect{0, 0, 640, 360}));
  EXPECT_EQ(in_640x360({720, 406}, {406, 405}), (Rect{0, 0, 640, 360}));
  EXPECT_EQ(in_640x360({1080, 1920}, {1, 1}, Orientation::rotate_270), (Rect{0, 0, 640, 360}));
  // 240x180 at 4:3 shows as 320x180; on its side that is 9:16, or 202.5 wide.
  EXPECT_EQ(in_640x360({240, 180}, {4, 3}, Orientation::rotate_90), (Rect{218, 0, 420, 360}));
}

TEST(Unscaled, ShowsSquarePixelsAndCropsWhatDoesNotFit) {
  Layout layout{.source = {720, 576}, .pixel_aspect = {64, 45}, .target = {1280, 720}, .scaling = Scaling::none};
  EXPECT_EQ(place(layout), (Placement{{0, 0, 720, 576}, {0, 0, 1024, 576}}));
  layout.target = {512, 288};
  EXPECT_EQ(place(layout), (Placement{{0, 0, 360, 288}, {0, 0, 512, 288}}));
  layout.right_to_left = true;
  EXPECT_EQ(place(layout), (Placement{{360, 0, 720, 288}, {0, 0, 512, 288}}));
}

/// The target, a letter a pixel and a word a row: '#' is the background colour, '.' black, and a digit a source pixel.
std::string presented(Profile profile, const SwapChainDesc& desc, Size size, const PresentParameters& parameters = {},
                      Size source_size = {2, 2}) {
  Device device = make_device(profile);
  const SurfacePtr source = device.create_offscreen_plain_surface(source_size, Format::a8r8g8b8).value();
  const SurfacePtr target = device.create_render_target(size, Format::a8r8g8b8).value();
  std::vector<Color> pixels(source_size.width * source_size.height);
  for (std::size_t i = 0; i < pixels.size(); ++i) pixels[i] = '1' + i;
  write_pixels(*source, pixels);
  device.color_fill(target.get(), std::nullopt, '?').check();
  SwapChainDesc with_point = desc;
  with_point.filter = Filter::point;
  const auto chain = SwapChain::create(device, with_point);
  if (!chain.ok()) return std::string(chain.status().rule);
  chain.value()->set_background_color('#');
  const Status status = chain.value()->present(source.get(), target.get(), parameters).status();

  std::string text(status.rule);
  pixels = read_pixels(*target);
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    if (i % size.width == 0 && !text.empty()) text += ' ';
    text += pixels[i] == kBlack ? '.' : static_cast<char>(pixels[i]);
  }
  return text;
}

TEST(SwapChain, AppliesTheThreeModes) {
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::stretch}, {4, 2}), "1122 3344");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::none}, {3, 3}), "12# 34# ###");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::none}, {1, 3}), "1 3 #");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::aspect_ratio_stretch}, {4, 2}), ".12. .34.");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::aspect_ratio_stretch}, {2, 4}), ".. 12 34 ..");
  EXPECT_EQ(presented(Profile::video, {Scaling::aspect_ratio_stretch}, {4, 2}), "#12# #34#");
}

TEST(SwapChain, RightToLeftAlignsRightEdges) {
  EXPECT_EQ(presented(Profile::d3d9, {.scaling = Scaling::none, .right_to_left = true}, {3, 3}), "#12 #34 ###");
  EXPECT_EQ(presented(Profile::d3d9, {.scaling = Scaling::none, .right_to_left = true}, {1, 2}), "2 4");
}

TEST(SwapChain, NoneNeedsFlipSequential) {
  for (const SwapEffect effect : {SwapEffect::discard, SwapEffect::sequential, SwapEffect::flip_discard}) {
    EXPECT_EQ(presented(Profile::d3d9, {Scaling::none, effect}, {2, 2}), "flip_sequential");
    EXPECT_EQ(presented(Profile::d3d9, {Scaling::stretch, effect}, {2, 2}), "12 34");
  }
  Device device = make_device(Profile::d3d9);
  EXPECT_EQ(static_cast<std::uint32_t>(SwapChain::create(device, {Scaling::none, SwapEffect::discard}).status().code),
            0x887a0001);
}

TEST(SwapChain, ALegacyWindowStretchesInsteadOfLetterboxing) {
  EXPECT_EQ(presented(Profile::d3d9, {.scaling = Scaling::letterbox, .target = TargetKind::legacy_window}, {4, 2}),
            "1122 3344");
  EXPECT_EQ(presented(Profile::d3d9, {.scaling = Scaling::letterbox, .target = TargetKind::core_window}, {4, 2}),
            ".12. .34.");
}

TEST(SwapChain, APictureThinnerThanAPixelLeavesOnlyBordersExceptInVideo) {
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::letterbox}, {1, 3}, {}, {9, 1}), ". . .");
  EXPECT_EQ(presented(Profile::video, {Scaling::letterbox}, {1, 3}, {}, {9, 1}), "# 5 #");
}

TEST(SwapChain, RectanglesAreInTheUprightPicture) {
  // Turned clockwise, 123/456 reads 41/52/63.
  const PresentParameters turned{Rect{1, 1, 2, 3}, Rect{1, 0, 4, 2}, {}, Orientation::rotate_90};
  EXPECT_EQ(presented(Profile::video, {Scaling::letterbox}, {4, 3}, turned, {3, 2}), "##2# ##3# ####");
  EXPECT_EQ(presented(Profile::video, {Scaling::letterbox}, {4, 2}, {.pixel_aspect = {2, 1}}), "1122 3344");
}

TEST(SwapChain, ARefusalPaintsNothing) {
  EXPECT_EQ(presented(Profile::video, {Scaling::none}, {3, 1}, {.source_rect = Rect{0, 0, 3, 2}}), "source_rect ???");
  EXPECT_EQ(presented(Profile::video, {Scaling::none}, {3, 1}, {.dest_rect = Rect{0, 0, 3, 2}}), "dest_rect ???");
  EXPECT_EQ(presented(Profile::video, {Scaling::none}, {3, 1}, {.pixel_aspect = {0, 1}}), "pixel_aspect ???");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::none}, {3, 1}, {.orientation = Orientation::rotate_180}),
            "video_only ???");
  EXPECT_EQ(presented(Profile::d3d9, {Scaling::none}, {3, 1}, {.pixel_aspect = {4, 3}}), "video_only ???");
}

}  // namespace
}  // namespace stretchd::gpu::test
