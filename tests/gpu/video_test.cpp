// The pixels of the `video` profile.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tests/gpu/model.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

constexpr Filter kFilters[]{Filter::point, Filter::linear, Filter::bicubic, Filter::lanczos, Filter::gaussian};

class Video : public testing::Test {
 protected:
  Picture stretched(const Picture& source, Rect from, const Picture& dest, Rect to, Filter filter,
                    Orientation orientation = Orientation::identity) {
    const SurfacePtr target = dest.to_surface(device, SurfaceKind::render_target);
    device.stretch_rect(source.to_surface(device).get(), from, target.get(), to, filter, orientation).check();
    return Picture(*target);
  }
  Picture stretched(const Picture& source, const Picture& dest, Filter filter,
                    Orientation orientation = Orientation::identity) {
    return stretched(source, Rect::of(source.size), dest, Rect::of(dest.size), filter, orientation);
  }

  void expect_like_model(Random& random, Picture source, Picture dest, Filter filter, Orientation orientation) {
    const Rect from = random.rect(source.size);
    const Rect to = random.rect(dest.size);
    source.randomise(random);
    dest.randomise(random);
    const bool only_picks =
        filter == Filter::point && source.format == dest.format && source.color_space == dest.color_space;
    ASSERT_LE(distance(stretched(source, from, dest, to, filter, orientation),
                       model_stretch(source, from, dest, to, filter, orientation)),
              only_picks ? 0 : 1)
        << format_name(source.format) << ' ' << source.size << from << " to " << format_name(dest.format) << ' '
        << dest.size << to << " filter " << static_cast<int>(filter) << " orientation "
        << static_cast<int>(orientation);
  }

  Device device = make_device(Profile::video);
};

double mean(const std::vector<double>& codes) { return std::reduce(codes.begin(), codes.end()) / std::ssize(codes); }

double spread(const std::vector<double>& codes) { return std::ranges::max(codes) - std::ranges::min(codes); }

TEST_F(Video, ScalingIsWithinOneOfTheModel) {
  Random random(1);
  for (int round = 0; round < 600 && !HasFailure(); ++round) {
    const Format format = random.pick(picture_formats());
    const ColorSpace space = random.color_space();
    expect_like_model(random, {format, random.size({150, 60}), space}, {format, random.size({150, 60}), space},
                      random.pick(kFilters), static_cast<Orientation>(random.one_in(2) ? 0 : random.between(0, 7)));
  }
}

TEST_F(Video, ConversionIsWithinOneOfTheModel) {
  Random random(2);
  for (int round = 0; round < 800 && !HasFailure(); ++round) {
    expect_like_model(random, {random.pick(picture_formats()), random.size({90, 50}), random.color_space()},
                      {random.pick(picture_formats()), random.size({90, 50}), random.color_space()},
                      random.pick(kFilters), static_cast<Orientation>(random.between(0, 7)));
  }
}

TEST_F(Video, ExtremeRatiosAreWithinOneOfTheModel) {
  Random random(3);
  for (int round = 0; round < 120 && !HasFailure(); ++round) {
    const Format format = random.pick(std::array{Format::i420, Format::i010, Format::p010, Format::a8r8g8b8});
    const auto turn = static_cast<Orientation>(4 * random.between(0, 1));
    Size large = upright_size({random.between(1000, 4096), 4}, turn);
    Size small = upright_size({random.between(1, 200), 6}, turn);
    if (random.one_in(4)) std::swap(large, small);
    expect_like_model(random, {format, large}, {format, small}, random.pick(kFilters), Orientation::identity);
  }
}

TEST_F(Video, AFlatColourStaysExactlyFlat) {
  Random random(4);
  for (int round = 0; round < 200; ++round) {
    Picture source(random.pick(picture_formats()), random.size({300, 200}));
    std::vector<double> codes(source.channels.size());
    for (double& code : codes) code = random.between(0, (1 << source.bits) - 1);
    Picture dest(source.format, random.size({80, 80}));
    const Picture actual = stretched(source.fill(codes), dest, random.pick(kFilters));
    ASSERT_EQ(distance(actual, dest.fill(codes)), 0)
        << format_name(source.format) << source.size << " to " << dest.size;
  }
}

TEST_F(Video, BicubicAndLanczosDoNotAliasWhereLinearDoes) {
  Picture stripes(Format::i444, {500, 4});
  for (int i = 0; i < 500 * 4; ++i) stripes.channels[0].codes[i] = i % 2 * 255;
  const auto ripple = [&](Filter filter) {
    const std::vector<double> row = stretched(stripes, {Format::i444, {137, 1}}, filter).channels[0].codes;
    return spread({row.begin() + 3, row.end() - 3});
  };
  EXPECT_GT(ripple(Filter::linear), 200);
  EXPECT_LE(ripple(Filter::bicubic), 4);
  EXPECT_LE(ripple(Filter::lanczos), 4);
}

TEST_F(Video, ACropDoesNotBleed) {
  Picture source(Format::i420, {64, 64});
  source.fill({255, 0, 255});
  for (Picture::Channel& channel : source.channels) {
    const int side = channel.size.width;
    for (int y = side / 4; y < side / 2; ++y) std::fill_n(&channel.at(side / 4, y), side / 4, 100);
  }
  for (const Filter filter : kFilters) {
    Picture dest(Format::i420, {50, 10});
    const Picture actual = stretched(source, {16, 16, 32, 32}, dest, Rect::of(dest.size), filter);
    EXPECT_EQ(distance(actual, dest.fill({100, 100, 100})), 0);
  }
}

TEST_F(Video, LeftSitedColourStaysInPlaceAtFourTimes) {
  // Left-sited sample k lies on pixel 2k, whose centre is 2k + 0.5.
  Picture source(Format::i420, {64, 2}, {.siting = ChromaSiting::left});
  for (int k = 0; k < 32; ++k)
    source.channels[2].at(k, 0) = std::round(200 * std::exp(-std::pow(2 * k + 0.5 - 32, 2) / 32));
  const Picture result = stretched(source, {Format::i420, {256, 2}, source.color_space}, Filter::bicubic);
  double moment = 0;
  for (int k = 0; k < 128; ++k) moment += (2 * k + 0.5) * result.channels[2].at(k, 0);
  EXPECT_NEAR(moment / 128 / mean(result.channels[2].codes), 128, 0.1);
}

TEST_F(Video, EachOrientationPutsTheCornersWhereItsNameSays) {
  Picture source(Format::i444, {3, 2});
  source.channels[0].codes = {1, 2, 3, 4, 5, 6};
  const auto turned = [&](Orientation o, Size size) {
    return stretched(source, {Format::i444, size}, Filter::bicubic, o).channels[0].codes;
  };
  using Codes = std::vector<double>;
  EXPECT_EQ(turned(Orientation::flip_horizontal, {3, 2}), (Codes{3, 2, 1, 6, 5, 4}));
  EXPECT_EQ(turned(Orientation::flip_vertical, {3, 2}), (Codes{4, 5, 6, 1, 2, 3}));
  EXPECT_EQ(turned(Orientation::rotate_180, {3, 2}), (Codes{6, 5, 4, 3, 2, 1}));
  EXPECT_EQ(turned(Orientation::rotate_90, {2, 3}), (Codes{4, 1, 5, 2, 6, 3}));
  EXPECT_EQ(turned(Orientation::rotate_270, {2, 3}), (Codes{3, 6, 2, 5, 1, 4}));
  EXPECT_EQ(turned(Orientation::transpose, {2, 3}), (Codes{1, 4, 2, 5, 3, 6}));
  EXPECT_EQ(turned(Orientation::transverse, {2, 3}), (Codes{6, 3, 5, 2, 4, 1}));
}

TEST_F(Video, TenBitsToEightKeepsTheLevelsBetweenCodes) {
  for (const double code : {64, 400, 401, 402, 403, 940}) {
    const Picture result =
        stretched(Picture(Format::i010, {48, 48}).fill({code, 512, 512}), {Format::i420, {32, 32}}, Filter::bicubic);
    EXPECT_DOUBLE_EQ(mean(result.channels[0].codes), code / 4);
    EXPECT_EQ(spread(result.channels[0].codes), std::fmod(code, 4) == 0 ? 0 : 1);
    EXPECT_EQ(spread(result.channels[1].codes), 0);
  }
}

TEST_F(Video, ColourBarsHaveTheirPublishedCodes) {
  // 100% red: BT.601 gives 81, 90, 240 and BT.709 gives 63, 102, 240.
  const Picture red = Picture(Format::b8g8r8, {4, 4}).fill({255, 0, 0});
  Picture sd(Format::i420, {4, 4}, {Matrix::bt601});
  Picture hd(Format::nv12, {4, 4}, {Matrix::bt709});
  const Picture as_sd = stretched(red, sd, Filter::linear);
  const Picture as_hd = stretched(red, hd, Filter::linear);
  EXPECT_EQ(distance(as_sd, sd.fill({81, 90, 240})), 0);
  EXPECT_EQ(distance(as_hd, hd.fill({63, 102, 240})), 0);
  EXPECT_LE(distance(stretched(as_sd, as_hd, Filter::linear), hd), 1);
}

TEST_F(Video, BlackIsBlackAtEveryDepthAndRange) {
  const auto black = [&](Format format, Range range) {
    const SurfacePtr surface =
        Picture(format, {2, 2}, {Matrix::bt709, range}).to_surface(device, SurfaceKind::render_target);
    device.color_fill(surface.get(), std::nullopt, kBlack).check();
    const Picture picture(*surface);
    return std::array{picture.channels[0].at(1, 1), picture.channels[1].at(0, 0), picture.channels[2].at(0, 0)};
  };
  using Codes = std::array<double, 3>;
  EXPECT_EQ(black(Format::i420, Range::limited), (Codes{16, 128, 128}));
  EXPECT_EQ(black(Format::uyvy, Range::full), (Codes{0, 128, 128}));
  EXPECT_EQ(black(Format::i010, Range::limited), (Codes{64, 512, 512}));
  EXPECT_EQ(black(Format::p010, Range::full), (Codes{0, 512, 512}));
}

TEST_F(Video, StraightAlphaIsBlendedOntoTheBackgroundBeforeScaling) {
  // Opaque red, then transparent green: no green may show, however the filter mixes the two.
  Picture source(Format::a8r8g8b8, {16, 4});
  for (int i = 0; i < 64; ++i) {
    const bool opaque = i % 16 < 8;
    source.channels[0].codes[i] = source.channels[3].codes[i] = opaque ? 255 : 0;
    source.channels[1].codes[i] = opaque ? 0 : 255;
  }
  const auto swap_chain =
      SwapChain::create(device, {.filter = Filter::bicubic, .alpha_mode = AlphaMode::straight}).value();
  swap_chain->set_background_color(0x0000ff);
  const SurfacePtr target = device.create_render_target({50, 4}, Format::x8r8g8b8).value();
  swap_chain->present(source.to_surface(device).get(), target.get()).value();
  const Picture result(*target);
  EXPECT_EQ(std::ranges::max(result.channels[1].codes), 0);
  EXPECT_EQ(result.channels[0].at(0, 0), 255);
  EXPECT_EQ(result.channels[2].at(49, 0), 255);

  // A fifth of white on black, in YUV: 16 + 219 / 5.
  const SurfacePtr yuv = device.create_render_target({6, 6}, Format::i420).value();
  swap_chain->set_background_color(kBlack);
  swap_chain->present(Picture(Format::a420, {5, 5}).fill({235, 228, 128, 51}).to_surface(device).get(), yuv.get())
      .value();
  EXPECT_EQ(distance(Picture(*yuv), Picture(Format::i420, {6, 6}).fill({60, 148, 128})), 0);
}

}  // namespace
}  // namespace stretchd::gpu::test
