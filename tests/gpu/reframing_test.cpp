// What the `video` profile adds to DXGI's modes: fill, the limit on upscaling and the blurred background.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/gpu/model.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

bool within(Rect inner, Rect outer) {
  return !inner.empty() && inner.left >= outer.left && inner.top >= outer.top && inner.right <= outer.right &&
         inner.bottom <= outer.bottom;
}

TEST(Fill, KeepsTheFocusAsNearToTheMiddleAsItCan) {
  const auto kept = [](Focus focus) {
    return place({.source = {1600, 900}, .target = {300, 300}, .scaling = Scaling::fill, .focus = focus});
  };
  EXPECT_EQ(kept({}), (Placement{{350, 0, 1250, 900}, {0, 0, 300, 300}}));
  EXPECT_EQ(kept({0.625, 0}).source, (Rect{550, 0, 1450, 900}));
  EXPECT_EQ(kept({0.1, 1}).source, (Rect{0, 0, 900, 900}));
  EXPECT_EQ(kept({1, 1}).source, (Rect{700, 0, 1600, 900}));
}

TEST(Fill, GoesByTheShownPicture) {
  // 720x576 at 64:45 shows 1024 wide, so a square is 405 of its stored columns.
  Layout layout{.source = {720, 576}, .pixel_aspect = {64, 45}, .target = {200, 200}, .scaling = Scaling::fill};
  layout.focus = {0, 1};
  EXPECT_EQ(place(layout).source, (Rect{0, 0, 405, 576}));
  layout.orientation = Orientation::rotate_90;
  EXPECT_EQ(place(layout).source, (Rect{0, 315, 576, 720}));
  layout.source_rect = Rect{100, 0, 500, 90};
  EXPECT_EQ(place(layout).source, (Rect{100, 0, 228, 90}));
}

TEST(Fill, CoversAnyAreaAndDistortsByHalfAPixelAtMost) {
  Random random(1);
  for (int round = 0; round < 50'000; ++round) {
    Layout layout{.source = random.size({4000, 4000}), .target = random.size({4000, 4000}), .grid = {2, 2}};
    layout.scaling = Scaling::fill;
    layout.focus = {random.between(0, 100) / 100.0, random.between(0, 100) / 100.0};
    const Rect shown = layout.source_rect.emplace(random.rect(layout.source));
    const Rect area = layout.dest_rect.emplace(random.rect(layout.target));
    const auto [source, dest] = place(layout);
    const double zoom = std::max(1.0 * area.width() / shown.width(), 1.0 * area.height() / shown.height());
    const auto near = [&](int kept, int length) { return std::fabs(kept - std::max(length / zoom, 1.0)) <= 0.5001; };
    ASSERT_TRUE(dest == area && within(source, shown) && near(source.width(), area.width()) &&
                near(source.height(), area.height()))
        << shown << " in " << area << ": " << source;
  }
}

TEST(NoUpscale, CentresASmallPictureAtItsOwnSize) {
  const auto placed = [](Scaling scaling, Size target) {
    return place({.source = {640, 360}, .target = target, .grid = {2, 2}, .scaling = scaling, .upscale = false});
  };
  const Rect whole{0, 0, 640, 360};
  for (const Scaling scaling : {Scaling::letterbox, Scaling::stretch, Scaling::fill}) {
    EXPECT_EQ(placed(scaling, {1280, 720}), (Placement{whole, {320, 180, 960, 540}}));
    EXPECT_EQ(placed(scaling, {320, 180}), (Placement{whole, {0, 0, 320, 180}}));
  }
  EXPECT_EQ(placed(Scaling::letterbox, {320, 720}), (Placement{whole, {0, 270, 320, 450}}));
  EXPECT_EQ(placed(Scaling::stretch, {320, 720}), (Placement{whole, {0, 180, 320, 540}}));
  EXPECT_EQ(placed(Scaling::fill, {320, 720}), (Placement{{160, 0, 480, 360}, {0, 180, 320, 540}}));
  EXPECT_EQ(placed(Scaling::none, {1280, 720}), (Placement{whole, whole}));
}

TEST(NoUpscale, NeverEnlargesByMoreThanTheGrid) {
  Random random(2);
  for (int round = 0; round < 50'000; ++round) {
    Layout layout{.source = random.size({200, 200}), .target = random.size({200, 200}), .grid = {2, 2}};
    layout.scaling = random.pick(std::array{Scaling::letterbox, Scaling::stretch, Scaling::fill});
    layout.upscale = false;
    const Rect area = layout.dest_rect.emplace(random.rect(layout.target));
    const auto [source, dest] = place(layout);
    ASSERT_TRUE(within(dest, area) && source.fits(layout.source) && dest.width() <= source.width() + 2 &&
                dest.height() <= source.height() + 2)
        << layout.source << " in " << area << ": " << source << " to " << dest;
  }
}

TEST(Reframing, NeedsTheVideoProfileAndAFocusInThePicture) {
  Device d3d9 = make_device(Profile::d3d9);
  EXPECT_EQ(SwapChain::create(d3d9, {.scaling = Scaling::fill}).status().rule, "video_only");
  EXPECT_EQ(SwapChain::create(d3d9, {.blur_background = true}).status().rule, "video_only");
  const auto rule = [](Profile profile, const PresentParameters& parameters) {
    Device device = make_device(profile);
    const SurfacePtr source = device.create_render_target({2, 2}, Format::a8r8g8b8).value();
    const SurfacePtr target = device.create_render_target({4, 4}, Format::a8r8g8b8).value();
    return SwapChain::create(device, {}).value()->present(source.get(), target.get(), parameters).status().rule;
  };
  EXPECT_EQ(rule(Profile::d3d9, {.upscale = false}), "video_only");
  EXPECT_EQ(rule(Profile::video, {.focus = {0.5, 1.01}}), "focus");
  EXPECT_EQ(rule(Profile::video, {.focus = {NAN, 0}}), "focus");
}

class Blur : public testing::Test {
 protected:
  Picture presented(const Picture& source, const Picture& dest, const PresentParameters& parameters = {},
                    bool blur = true) {
    const SurfacePtr target = dest.to_surface(device, SurfaceKind::render_target);
    const SwapChainDesc desc{.scaling = Scaling::letterbox, .filter = Filter::bicubic, .blur_background = blur};
    picture = SwapChain::create(device, desc)
                  .value()
                  ->present(source.to_surface(device).get(), target.get(), parameters)
                  .value()
                  .dest;
    return Picture(*target);
  }

  /// `inside`, with `outside` in every sample whose cell the picture does not touch.
  [[nodiscard]] Picture framed(Picture inside, const Picture& outside) const {
    for (std::size_t c = 0; c < inside.channels.size(); ++c) {
      Picture::Channel& channel = inside.channels[c];
      const auto [across, down] = channel.cell;
      for (int y = 0; y < channel.size.height; ++y) {
        for (int x = 0; x < channel.size.width; ++x) {
          const bool touched = (x + 1) * across > picture.left && x * across < picture.right &&
                               (y + 1) * down > picture.top && y * down < picture.bottom;
          if (!touched) channel.at(x, y) = outside.channels[c].at(x, y);
        }
      }
    }
    return inside;
  }

  /// Luma stripes `period` columns apart, moved `shift` columns to the left.
  static Picture stripes(int period, int shift) {
    Picture source = Picture(Format::i420, {640, 360}).fill({0, 128, 128});
    for (int y = 0; y < 360; ++y) {
      for (int x = 0; x < 640; ++x) source.channels[0].at(x, y) = (x + shift) % period < period / 2 ? 16 : 235;
    }
    return source;
  }

  Device device = make_device(Profile::video);
  Rect picture;
};

TEST_F(Blur, ShowsAFlatPictureDimmedAndLeavesThePictureAlone) {
  Random random(3);
  for (int round = 0; round < 60; ++round) {
    const Format format = random.pick(std::array{Format::i420, Format::nv12, Format::i010, Format::x8r8g8b8});
    Picture source(format, random.size({120, 120}));
    const double unit = source.bits == 10 ? 4 : 1;
    // 85% of the way from black, which is (16, 128, 128) in YUV.
    source.fill(source.yuv ? std::vector{216 * unit, 88 * unit, 188 * unit} : std::vector{200.0, 40.0, 100.0});
    Picture dimmed(format, random.size({120, 120}));
    dimmed.fill(source.yuv ? std::vector{186 * unit, 94 * unit, 179 * unit} : std::vector{170.0, 34.0, 85.0});
    const PresentParameters parameters{.dest_rect = random.rect(dimmed.size)};
    const Picture blank(format, dimmed.size);
    const Picture plain = presented(source, blank, parameters, false);
    ASSERT_EQ(distance(presented(source, blank, parameters), framed(plain, dimmed)), 0)
        << format_name(format) << source.size << dimmed.size << picture;
  }
}

TEST_F(Blur, IsOneUprightPictureThatCoversTheTarget) {
  Random random(4);
  for (int turn = 0; turn < 8; ++turn) {
    const auto orientation = static_cast<Orientation>(turn);
    Picture coarse(Format::i420, {12, 6});
    const Size stored = upright_size({192, 108}, orientation);
    Picture source = model_stretch(coarse.randomise(random), Rect::of(coarse.size), {Format::i420, stored},
                                   Rect::of(stored), Filter::linear);
    for (Picture::Channel& channel : source.channels) {
      for (double& code : channel.codes) code = std::round(code);
    }
    const auto whole = [](const Picture& from, Rect rect, Picture to, Filter filter) {
      const Rect all = Rect::of(to.size);
      return model_stretch(from, rect, std::move(to), all, filter);
    };
    const Picture small(Format::i410, {72, 72});
    // The middle square, less the three pixels that the filter reaches into.
    const Picture shrunk = model_stretch(source, stored_rect({45, 3, 147, 105}, stored, orientation), small,
                                         {0, 0, 72, 72}, Filter::bicubic, orientation, 3);
    Picture blurred = whole(shrunk, {0, 0, 72, 72}, small, Filter::gaussian);
    for (int c = 0; c < 3; ++c) {
      const double black = c == 0 ? 64 : 512;
      for (double& code : blurred.channels[c].codes) code = black + 0.85 * (code - black);
    }
    const Picture blank(Format::i420, {216, 216});
    const Picture actual = presented(source, blank, {.dest_rect = Rect{60, 20, 180, 200}, .orientation = orientation});
    EXPECT_LE(distance(actual, framed(actual, whole(blurred, {0, 0, 72, 72}, blank, Filter::bicubic))), 1) << turn;
  }
}

TEST_F(Blur, HasNoBlocks) {
  const Picture::Channel luma = presented(stripes(160, 0), {Format::i420, {720, 1280}}).channels[0];
  double sharpest_bend = 0;
  for (int x = 2; x < 718; ++x) {
    sharpest_bend = std::max(sharpest_bend, std::fabs(luma.at(x - 2, 100) - 2 * luma.at(x, 100) + luma.at(x + 2, 100)));
  }
  EXPECT_LE(sharpest_bend, 2) << "rounding to whole codes alone can give 2";
  const auto row = std::span(luma.codes).subspan(100 * 720, 720);
  EXPECT_GT(std::ranges::max(row) - std::ranges::min(row), 150);
}

TEST_F(Blur, DoesNotFlickerWhenFineDetailMoves) {
  for (const int period : {2, 4, 6, 8}) {
    const Picture blank(Format::i420, {360, 640});
    const Picture::Channel before = presented(stripes(period, 0), blank).channels[0];
    const Picture::Channel after = presented(stripes(period, 1), blank).channels[0];
    for (int x = 0; x < 360; ++x) {
      const bool gains_a_stripe = period > 4 && (x < 50 || x >= 310);  // As an edge of the background really does.
      ASSERT_NEAR(before.at(x, 50), after.at(x, 50), gains_a_stripe ? 16 : 1) << period << " at " << x;
    }
  }
}

}  // namespace
}  // namespace stretchd::gpu::test
