// Each vector kernel against the scalar one, on the caller's own memory.

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "gpu/cpu/kernels.hpp"
#include "tests/gpu/picture.hpp"

namespace stretchd::gpu::test {
namespace {

constexpr Filter kFilters[]{Filter::point, Filter::linear, Filter::bicubic, Filter::lanczos, Filter::gaussian};

/// Random bytes with random pitches, some bottom-up. Each plane ends, or begins, at a page that cannot be touched.
class FencedImage {
 public:
  FencedImage(unsigned seed, Format format, Size size, ColorSpace space) : view{format, size, {}, space} {
    Random random(seed);
    const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
    for (int i = 0; i < plane_count(format); ++i) {
      const PlaneExtent extent = plane_extent(format, size, i);
      const auto pitch = static_cast<std::ptrdiff_t>(extent.row_bytes) + (random.one_in(2) ? 0 : random.between(0, 70));
      const std::size_t bytes = pitch * (extent.rows - 1) + extent.row_bytes;
      const std::size_t room = round_up(bytes, page);
      auto* memory =
          static_cast<std::uint8_t*>(mmap(nullptr, room + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
      mprotect(memory + page, room, PROT_READ | PROT_WRITE);
      mappings_.emplace_back(memory, room + 2 * page);
      std::uint8_t* first = memory + page + (random.one_in(4) ? 0 : room - bytes);
      std::memcpy(first, random.bytes(bytes).data(), bytes);
      // Mostly valid 10-bit samples; the stray high bits left must not make the kernels differ either.
      const bool low_bits =
          format == Format::i010 || format == Format::i210 || format == Format::i410 || format == Format::a410;
      for (int y = 0; low_bits && y < extent.rows; ++y) {
        for (std::size_t x = 1; x < extent.row_bytes; x += 2) first[y * pitch + x] &= (x + y) % 37 == 0 ? 255 : 3;
      }
      planes_.emplace_back(first, bytes);
      view.planes[i] = random.one_in(5) ? Plane{first + pitch * (extent.rows - 1), -pitch} : Plane{first, pitch};
    }
  }
  FencedImage(const FencedImage&) = delete;
  FencedImage& operator=(const FencedImage&) = delete;
  ~FencedImage() {
    for (const auto mapping : mappings_) munmap(mapping.data(), mapping.size());
  }

  /// The gaps between rows included.
  [[nodiscard]] Bytes bytes() const {
    Bytes all;
    for (const auto plane : planes_) all.insert(all.end(), plane.begin(), plane.end());
    return all;
  }

  ImageView view;

 private:
  std::vector<std::span<std::uint8_t>> mappings_;
  std::vector<std::span<std::uint8_t>> planes_;
};

class Kernels : public testing::TestWithParam<Isa> {
 protected:
  void SetUp() override {
    if (!isa_supported(GetParam())) GTEST_SKIP() << "this processor or build has no " << isa_name(GetParam());
  }

  static void expect_equal_to_scalar(unsigned seed, int rounds, Size largest_source, Size largest_dest, bool convert,
                                     int threads = 1) {
    Device scalar({.profile = Profile::video, .isa = Isa::scalar});
    Device vector({.profile = Profile::video, .isa = GetParam(), .threads = threads});
    Random random(seed);
    for (int round = 0; round < rounds; ++round) {
      const FencedImage source(round, random.pick(picture_formats()), random.size(largest_source),
                               random.color_space());
      const Format format = convert ? random.pick(picture_formats()) : source.view.format;
      const ColorSpace space = convert ? random.color_space() : source.view.color_space;
      const Size size = random.size(largest_dest);
      const Rect from = random.rect(source.view.size);
      const Rect to = random.rect(size);
      const Filter filter = random.pick(kFilters);
      const auto orientation = static_cast<Orientation>(random.one_in(2) ? 0 : random.between(0, 7));
      const auto result_of = [&](Device& device) {
        const FencedImage dest(round + 1, format, size, space);
        const SurfacePtr target = device.wrap(dest.view, SurfaceKind::render_target).value();
        device.stretch_rect(device.wrap(source.view).value().get(), from, target.get(), to, filter, orientation)
            .check();
        return dest.bytes();
      };
      ASSERT_TRUE(result_of(scalar) == result_of(vector))
          << "round " << round << ": " << format_name(source.view.format) << ' ' << source.view.size << from << " to "
          << format_name(format) << ' ' << size << to << " filter " << static_cast<int>(filter);
    }
  }
};

TEST_P(Kernels, AreTheOnesThatRun) {
  EXPECT_EQ(Device({.isa = GetParam()}).backend_name(), "cpu/" + std::string(isa_name(GetParam())));
  const cpu::Kernels& kernels = cpu::kernels_for(GetParam());
  const cpu::Kernels& scalar = cpu::kernels_for(Isa::scalar);
  EXPECT_TRUE(kernels.gather != scalar.gather && kernels.bilinear != scalar.bilinear &&
              kernels.filter != scalar.filter && kernels.blend != scalar.blend && kernels.combine != scalar.combine &&
              kernels.mix_pixels != scalar.mix_pixels && kernels.transpose != scalar.transpose);
}

TEST_P(Kernels, ScaleAsTheScalarOnesDo) { expect_equal_to_scalar(1, 1500, {300, 80}, {300, 80}, false); }
TEST_P(Kernels, ConvertAsTheScalarOnesDo) { expect_equal_to_scalar(2, 1000, {200, 70}, {200, 70}, true); }
TEST_P(Kernels, ShrinkFarAsTheScalarOnesDo) { expect_equal_to_scalar(3, 300, {1500, 150}, {150, 12}, false); }
TEST_P(Kernels, GiveTheSameBytesOnThreeThreads) { expect_equal_to_scalar(4, 16, {2600, 1200}, {900, 500}, true, 3); }

INSTANTIATE_TEST_SUITE_P(Vector, Kernels, testing::Values(Isa::avx2, Isa::avx512, Isa::neon),
                         [](const auto& param) { return std::string(isa_name(param.param)); });

TEST(Isa, TheVariableForcesASetOrSaysWhatToChoose) {
  setenv("STRETCHD_ISA", "Scalar", 1);
  EXPECT_EQ(Device().backend_name(), "cpu/scalar");
  setenv("STRETCHD_ISA", "mmx", 1);
  try {
    const Device device;
    ADD_FAILURE() << "made " << device.backend_name();
  } catch (const std::invalid_argument& error) {
    EXPECT_NE(std::string_view(error.what()).find("scalar"), std::string_view::npos) << error.what();
  }
  unsetenv("STRETCHD_ISA");
}

}  // namespace
}  // namespace stretchd::gpu::test
