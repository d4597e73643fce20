// Random calls with hostile arguments. CI runs this under AddressSanitizer and UBSan.

#include <gtest/gtest.h>

#include <climits>

#include "gpu/core/format_info.hpp"
#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

constexpr std::nullopt_t kWhole = std::nullopt;

class RandomCalls : public testing::TestWithParam<Profile> {
 protected:
  std::optional<Rect> any_rect(Size size) {
    if (random.one_in(4)) return kWhole;
    Rect rect = random.rect(size);
    for (int* edge : {&rect.left, &rect.top, &rect.right, &rect.bottom}) {
      if (random.one_in(20))
        *edge = random.pick(std::array{INT_MIN, INT_MIN + 1, -1, 0, 3, size.width + 1, INT_MAX - 1, INT_MAX});
    }
    if (random.one_in(30)) std::swap(rect.top, rect.bottom);
    return rect;
  }

  SurfacePtr any_surface(Format format, Size size, Pool usual_pool) {
    for (;;) {
      SurfaceDesc desc{static_cast<SurfaceKind>(random.between(0, 5)),
                       format,
                       size,
                       usual_pool,
                       1,
                       random.one_in(9),
                       random.color_space()};
      if (random.one_in(8)) desc.pool = static_cast<Pool>(random.between(0, 4));
      if (random.one_in(5)) desc.samples = random.between(0, 4);
      const Result<Texture> texture = device.create_texture(desc);
      const Result<SurfacePtr> made = texture.ok() ? texture.value().get_surface_level(0) : device.create_surface(desc);
      if (!made.ok()) continue;
      for (int s = 0; s < desc.samples; ++s) write_bytes(*made.value(), random.bytes(byte_count(format, size)), s);
      return made.value();
    }
  }

  /// Makes one call, and gives the rectangle that it may change.
  std::pair<Status, Rect> any_call(int call, Surface* source, Surface* dest) {
    const Rect whole = Rect::of(dest->desc().size);
    const std::optional<Rect> from = any_rect(source->desc().size);
    const std::optional<Rect> to = random.one_in(3) ? from : any_rect(dest->desc().size);
    const Filter filter = random.pick(std::array{Filter::none, Filter::point, Filter::linear, Filter::linear,
                                                 Filter::lanczos, static_cast<Filter>(7)});
    const auto orientation = static_cast<Orientation>(random.one_in(5) ? random.between(0, 9) : 0);
    if (call == 0) {
      const Point at{to.value_or(whole).left, to.value_or(whole).top};
      const Status status = device.update_surface(source, from, dest, at);
      const Size size = status.ok() ? from.value_or(Rect::of(source->desc().size)).size() : Size{};
      return {status, {at.x, at.y, at.x + size.width, at.y + size.height}};
    }
    if (call == 1) return {device.get_render_target_data(source, dest), whole};
    if (call == 2) return {device.color_fill(dest, to, random.between(0, INT_MAX)), to.value_or(whole)};
    if (call == 3) {
      const auto chain =
          SwapChain::create(device, {.scaling = static_cast<Scaling>(random.between(0, 2)), .filter = filter});
      const Ratio aspect =
          random.one_in(4) ? Ratio{random.between(-1, 9), random.pick(std::array{1, 7, INT_MAX})} : Ratio{};
      return {chain.value()->present(source, dest, {from, to, aspect, orientation}).status(), whole};
    }
    return {device.stretch_rect(source, from, dest, to, filter, orientation), to.value_or(whole)};
  }

  Random random{static_cast<unsigned>(GetParam()) + 1};
  Device device = make_device(GetParam());
};

/// Whether the two differ only in blocks that `rect` touches.
bool same_outside(const Bytes& before, const Bytes& after, const SurfaceDesc& desc, Rect rect) {
  std::size_t at = 0;
  for (int plane = 0; plane < plane_count(desc.format); ++plane) {
    const Block block = format_info(desc.format).planes[plane];
    for (int y = 0; y < desc.size.height; y += block.cell.height) {
      for (int x = 0; x < desc.size.width; x += block.cell.width, at += block.bytes) {
        const bool touched =
            x < rect.right && x + block.cell.width > rect.left && y < rect.bottom && y + block.cell.height > rect.top;
        if (!touched && !std::equal(&before[at], &before[at] + block.bytes, &after[at])) return false;
      }
    }
  }
  return true;
}

TEST_P(RandomCalls, ChangeNothingOutsideTheDestinationRectangle) {
  int accepted = 0;
  for (int round = 0; round < 2500; ++round) {
    const int call = random.between(0, 7);
    const Format format = random.pick(all_formats()).format;
    const Size size = random.size({70, 12});
    const SurfacePtr source = any_surface(format, size, call == 0 ? Pool::system_memory : Pool::default_pool);
    const SurfacePtr dest = any_surface(random.one_in(2) ? format : random.pick(all_formats()).format,
                                        random.one_in(2) ? size : random.size({70, 12}),
                                        call == 1 ? Pool::system_memory : Pool::default_pool);
    const int sample = dest->desc().samples - 1;
    const Bytes source_before = read_bytes(*source);
    const Bytes before = read_bytes(*dest, sample);
    const auto [status, rect] = any_call(call, source.get(), dest.get());
    accepted += status.ok() ? 1 : 0;
    ASSERT_EQ(status.ok(), status.rule.empty());
    ASSERT_TRUE(same_outside(before, read_bytes(*dest, sample), dest->desc(), status.ok() ? rect : Rect{}))
        << "round " << round;
    ASSERT_TRUE(read_bytes(*source) == source_before) << "round " << round;
  }
  EXPECT_GT(accepted, 200);
}

INSTANTIATE_TEST_SUITE_P(Profiles, RandomCalls,
                         testing::Values(Profile::d3d9, Profile::d3d8, Profile::mobile, Profile::video));

}  // namespace
}  // namespace stretchd::gpu::test
