// The same seeded calls on the CPU and on Vulkan.

#include <gtest/gtest.h>

#include <cmath>
#include <sstream>

#include "gpu/core/sample.hpp"
#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"
#include "tests/gpu/vulkan/drivers.hpp"

namespace stretchd::gpu::test {
namespace {

constexpr std::array kFilters{Filter::point, Filter::linear, Filter::bicubic, Filter::lanczos};

struct Call {
  SurfaceDesc source;
  SurfaceDesc dest;
  Rect from;
  Rect to;
  Filter filter;
  Orientation orientation;
  unsigned seed;
};

std::string describe(const Call& call) {
  std::ostringstream out;
  out << format_name(call.source.format) << ' ' << call.source.size << " x" << call.source.samples << ' ' << call.from
      << " to " << format_name(call.dest.format) << ' ' << call.dest.size << " x" << call.dest.samples << ' ' << call.to
      << ", filter " << static_cast<int>(call.filter) << ", orientation " << static_cast<int>(call.orientation);
  return out.str();
}

bool is_float(const Channel& channel) { return channel.number == Number::half || channel.number == Number::single; }

/// Calls visit(channel, x, y, address) for every sample of a locked surface.
template <class Visit>
void for_each_sample(Surface& surface, int sample, Visit visit) {
  const SurfaceDesc& desc = surface.desc();
  const ImageView image{desc.format, desc.size, surface.lock_rect({}, sample).value().planes};
  for (const Channel& channel : format_info(desc.format).channels) {
    const Size cells = covering_cells(Rect::of(desc.size), channel.cell).size();
    for (int y = 0; channel.present() && y < cells.height; ++y) {
      for (int x = 0; x < cells.width; ++x) visit(channel, x, y, sample_address(image, channel, x, y));
    }
  }
  surface.unlock_rect().check();
}

/// Noise of valid samples: floats a little past 0 and 1, and no stray bits beside 10-bit ones.
SurfacePtr noise(Device& device, const SurfaceDesc& desc, unsigned seed) {
  Random random(seed);
  SurfacePtr surface = device.create_surface(desc).value();
  for (int sample = 0; sample < desc.samples; ++sample) {
    write_bytes(*surface, random.bytes(byte_count(desc.format, desc.size)), sample);
    const Channel& first = format_info(desc.format).channels[0];
    if (!is_float(first) && first.bits != 10) continue;
    for_each_sample(*surface, sample, [&](const Channel& channel, int, int, std::uint8_t* at) {
      const auto code = static_cast<float>(random.between(0, 1023));
      write_sample(channel, at, is_float(channel) ? code / 900 - 0.05F : code);
    });
  }
  return surface;
}

/// Every sample of `actual` within `tolerance` codes of `expected`'s inside `rect`, and equal to it outside. A code
/// of a floating-point channel is a half float's step just above 1.
testing::AssertionResult agree(Surface& expected, Surface& actual, Rect rect, float tolerance) {
  const int sample = expected.desc().samples - 1;
  if (read_bytes(expected, sample) == read_bytes(actual, sample)) return testing::AssertionSuccess();
  if (tolerance == 0) return testing::AssertionFailure() << "the bytes differ";
  std::vector<float> values;
  for_each_sample(expected, sample, [&](const Channel& channel, int, int, std::uint8_t* at) {
    values.push_back(read_sample(channel, at));
  });
  testing::AssertionResult result = testing::AssertionSuccess();
  std::size_t n = 0;
  for_each_sample(actual, sample, [&](const Channel& channel, int x, int y, std::uint8_t* at) {
    const Rect cells = covering_cells(rect, channel.cell);
    const bool inside = x >= cells.left && x < cells.right && y >= cells.top && y < cells.bottom;
    const float wanted = values[n++];
    const float code = is_float(channel) ? std::max(std::fabs(wanted), 1.0F) / 1024 : 1;
    if (std::fabs(read_sample(channel, at) - wanted) <= (inside ? tolerance * code : 0)) return;
    result = testing::AssertionFailure() << read_sample(channel, at) << " at " << x << ',' << y << ", not " << wanted;
  });
  return result;
}

class Agreement : public testing::Test {
 protected:
  /// Opened on first use, so that a test can choose its driver.
  Device& vulkan() {
    if (!vulkan_) vulkan_.emplace(validated({.profile = Profile::video, .backend = BackendChoice::vulkan}));
    return *vulkan_;
  }

  Call any_call(Format source, Format dest, Size source_limit, Size dest_limit) {
    Call call{.source = {.format = source, .size = random.size(source_limit), .color_space = random.color_space()},
              .dest = {.kind = SurfaceKind::render_target, .format = dest, .size = random.size(dest_limit)}};
    call.dest.color_space = random.one_in(2) ? call.source.color_space : random.color_space();
    call.from = random.rect(call.source.size);
    call.to = random.rect(call.dest.size);
    call.filter = random.pick(kFilters);
    call.orientation = static_cast<Orientation>(random.one_in(2) ? random.between(0, 7) : 0);
    call.seed = random.between(0, 1 << 30);
    return call;
  }

  testing::AssertionResult agree_on(const Call& call) {
    const auto stretch = [&](Device& device) {
      SurfacePtr dest = noise(device, call.dest, call.seed + 1);
      const SurfacePtr source = noise(device, call.source, call.seed);
      device.stretch_rect(source.get(), call.from, dest.get(), call.to, call.filter, call.orientation).check();
      return dest;
    };
    return agree(*stretch(cpu), *stretch(vulkan()), call.to, call.filter == Filter::point ? 0 : 1)
           << ": " << describe(call);
  }

  Random random{7};
  Environment environment;
  Device cpu{{.profile = Profile::video}};

 private:
  std::optional<Device> vulkan_;
};

TEST_F(Agreement, VideoIsWithinOneOfTheCpuAndExactForPoint) {
  for (int round = 0; round < 600; ++round) {
    const Format source = random.pick(picture_formats());
    const Format dest = random.one_in(2) ? source : random.pick(picture_formats());
    ASSERT_TRUE(agree_on(any_call(source, dest, {150, 40}, {150, 40})));
  }
}

TEST_F(Agreement, EveryDrawableFormatIsReadWrittenResolvedAndFilled) {
  std::vector<Format> rgb;
  for (const FormatInfo& info : all_formats()) {
    if (info.kind == FormatClass::rgb) rgb.push_back(info.format);
  }
  for (const FormatInfo& info : all_formats()) {
    if (info.kind == FormatClass::compressed || info.kind == FormatClass::depth_stencil) continue;
    const bool converts = info.kind == FormatClass::rgb || info.kind == FormatClass::yuv;
    for (int round = 0; round < 6; ++round) {
      Call call = any_call(info.format, converts && round >= 2 ? random.pick(rgb) : info.format, {40, 12}, {40, 12});
      if (round % 2 == 0) call.filter = Filter::point;
      if (info.kind != FormatClass::yuv && round % 3 == 0) {
        call.source.kind = SurfaceKind::render_target;
        call.source.samples = random.between(2, 7);
        call.dest.samples = random.between(1, 3);
      }
      ASSERT_TRUE(agree_on(call));
      const auto fill = [&](Device& device) {
        SurfacePtr surface = noise(device, call.source, call.seed);
        device.color_fill(surface.get(), call.from, call.seed * 4).check();
        return surface;
      };
      ASSERT_TRUE(agree(*fill(cpu), *fill(vulkan()), call.from, 0)) << "fill: " << describe(call);
    }
  }
}

TEST_F(Agreement, PointKeepsEveryKindOfFloat) {
  const std::vector<Color> singles{0x00000001, 0x807fffff, 0x7f800000, 0xff800000, 0x7fc00000, 0x7f7fffff,
                                   0x33000001, 0x387fc000, 0x477fefff, 0x477ff000, 0x3f801000, 0x3f803000};
  const auto there_and_back = [&](Device& device, Format middle) {
    const SurfacePtr source = device.create_render_target({3, 1}, Format::a32b32g32r32f).value();
    const SurfacePtr wide = device.create_render_target({6, 2}, middle).value();
    write_pixels(*source, singles);
    device.stretch_rectangle(source.get(), {}, wide.get(), {}, Filter::point);
    device.stretch_rectangle(wide.get(), {}, source.get(), {}, Filter::point);
    return read_pixels(*source);
  };
  EXPECT_EQ(there_and_back(vulkan(), Format::a32b32g32r32f), singles);
  EXPECT_EQ(there_and_back(vulkan(), Format::a16b16g16r16f), there_and_back(cpu, Format::a16b16g16r16f));
}

TEST_F(Agreement, TheLongestSidesShrinkToAPointAndBack) {
  for (const Size size : {Size{kMaxSide, 2}, Size{2, kMaxSide}, Size{700, 300}}) {
    for (const Filter filter : {Filter::point, Filter::lanczos}) {
      const SurfaceDesc large{SurfaceKind::render_target, Format::i420, size};
      const SurfaceDesc small{SurfaceKind::render_target, Format::r8g8b8, {5, 2}};
      ASSERT_TRUE(agree_on({large, small, Rect::of(size), Rect::of(small.size), filter, Orientation::identity, 1}));
      ASSERT_TRUE(agree_on({small, large, Rect::of(small.size), Rect::of(size), filter, Orientation::rotate_90, 2}));
    }
  }
}

TEST_F(Agreement, PresentBlendsAlphaAndPaintsBarsAsTheCpuDoes) {
  for (const Format format : {Format::a420, Format::a410, Format::a8r8g8b8, Format::a4r4g4b4, Format::a16b16g16r16f}) {
    const Call call = any_call(format, Format::nv12, {60, 30}, {60, 30});
    const auto present = [&](Device& device) {
      SurfacePtr target = noise(device, call.dest, 1);
      const SwapChainDesc desc{
          .scaling = Scaling::letterbox, .filter = Filter::point, .alpha_mode = AlphaMode::straight};
      const std::unique_ptr<SwapChain> chain = SwapChain::create(device, desc).value();
      chain->set_background_color(0xff3060c0);
      chain->present(noise(device, call.source, call.seed).get(), target.get()).status().check();
      return target;
    };
    EXPECT_TRUE(agree(*present(cpu), *present(vulkan()), {}, 0)) << describe(call);
  }
}

TEST_F(Agreement, WrappedPixelsAreReadAndWrittenInPlace) {
  constexpr Size kSize{21, 6};
  constexpr std::ptrdiff_t kPitch = 47;
  const auto draw = [&](Device& device) {
    Bytes source(kPitch * kSize.height);
    Bytes dest = Random(1).bytes(source.size());
    const SurfacePtr from = device.wrap({Format::yuy2, kSize, {Plane{source.data(), kPitch}}}).value();
    const Plane bottom_up{&dest[kPitch * (kSize.height - 1)], -kPitch};
    const SurfacePtr to = device.wrap({Format::yuy2, kSize, {bottom_up}}, SurfaceKind::render_target).value();
    for (const Rect rect : {Rect{1, 0, 8, 3}, Rect{9, 2, 21, 6}}) {
      std::ranges::copy(Random(rect.left).bytes(source.size()), source.begin());
      device.stretch_rectangle(from.get(), Rect{3, 1, 20, 5}, to.get(), rect, Filter::point);
    }
    device.color_fill(to.get(), Rect{1, 4, 4, 5}, 0xff123456).check();
    const SurfacePtr multisampled = device.create_render_target({4, 2}, Format::a8r8g8b8, 2).value();
    const SurfacePtr plain = device.wrap({Format::a8r8g8b8, {4, 2}, {Plane{source.data(), kPitch}}}).value();
    device.stretch_rectangle(plain.get(), {}, multisampled.get(), {}, Filter::point);
    device.stretch_rectangle(multisampled.get(), {}, to.get(), Rect{4, 4, 8, 6}, Filter::point);
    return dest;
  };
  EXPECT_EQ(draw(vulkan()), draw(cpu));
}

TEST_F(Agreement, HoldsOnADiscreteCardThatNeedsStrips) {
  environment.use_drivers(card_manifest());
  environment.set(card::kRangeBytes, 16 << 10);
  ASSERT_EQ(vulkan().backend_name(), "vulkan/Simulated card");
  const std::array formats{Format::i420, Format::p010, Format::r8g8b8};
  for (int round = 0; round < 60; ++round) {
    Call call = any_call(random.pick(formats), random.pick(formats), {20, 120}, {80, 50});
    // The table of taps must fit the same small range.
    if (call.filter == Filter::lanczos) call.filter = Filter::linear;
    ASSERT_TRUE(agree_on(call));
  }
}

}  // namespace
}  // namespace stretchd::gpu::test
