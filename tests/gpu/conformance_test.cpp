// What real Direct3D 9 runtimes accept and draw, from the recorded cases beside the checkout.

#include <gtest/gtest.h>

#include <bit>
#include <cstring>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>

#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

using nlohmann::json;

json load(const std::string& name) {
  const char* shared = std::getenv("STRETCHD_SHARED");
  std::ifstream file(std::string(shared != nullptr ? shared : "../shared") + "/conformance/" + name);
  return file ? json::parse(file) : json();
}

Size size_of(const json& j) { return {j.at(0), j.at(1)}; }
std::optional<Rect> rect_of(const json& j) {
  return j.is_null() ? std::nullopt : std::optional<Rect>({j.at(0), j.at(1), j.at(2), j.at(3)});
}
Color hex(const json& j) { return std::stoul(j.get<std::string>(), nullptr, 16); }
Color rgb_of(const json& j) { return j.at(0).get<Color>() << 16 | j.at(1).get<Color>() << 8 | j.at(2).get<Color>(); }

/// A name that no surface can have gets a number of its own.
Format format_of(const json& surface) {
  const std::string name =
      surface.at("format").is_string() ? surface.at("format").get<std::string>() : surface.at("format").dump();
  return format_from_name(name).value_or(static_cast<Format>(std::hash<std::string>{}(name) | 0x80000000U));
}

Filter filter_of(const std::string& name) {
  static const std::map<std::string, int> kValues{{"NONE", 0},           {"POINT", 1},         {"LINEAR", 2},
                                                  {"ANISOTROPIC", 3},    {"PYRAMIDALQUAD", 6}, {"GAUSSIANQUAD", 7},
                                                  {"CONVOLUTIONMONO", 8}};
  return static_cast<Filter>(kValues.contains(name) ? kValues.at(name) : hex(name));
}

/// Counts a case as passed if it adds no failure.
class Tally {
 public:
  explicit Tally(std::string name) : name_(std::move(name)) {}
  ~Tally() { std::printf("conformance: %s: %d of %d pass on %s\n", name_.c_str(), passed_, total, backend.c_str()); }

  template <class Case>
  void run(const std::string& id, Case check) {
    SCOPED_TRACE(id);
    const testing::TestResult& result = *testing::UnitTest::GetInstance()->current_test_info()->result();
    const int before = result.total_part_count();
    Device device = make_device(Profile::d3d9);
    backend = device.backend_name();
    EXPECT_NO_THROW(check(device));
    ++total;
    if (result.total_part_count() == before) ++passed_;
  }

  int total = 0;
  std::string backend;

 private:
  std::string name_;
  int passed_ = 0;
};

SurfacePtr make_surface(Device& device, const json& j) {
  static const std::map<std::string, SurfaceKind> kKinds{{"texture", SurfaceKind::texture},
                                                         {"rt_texture", SurfaceKind::render_target_texture},
                                                         {"rt", SurfaceKind::render_target},
                                                         {"offscreen_plain", SurfaceKind::offscreen_plain},
                                                         {"depth_stencil", SurfaceKind::depth_stencil}};
  static const std::map<std::string, Pool> kPools{{"default", Pool::default_pool},
                                                  {"managed", Pool::managed},
                                                  {"systemmem", Pool::system_memory},
                                                  {"scratch", Pool::scratch}};
  if (j.is_null()) return nullptr;
  SurfaceDesc desc{kKinds.at(j.at("kind")), format_of(j),    size_of(j.at("size")),
                   kPools.at(j.at("pool")), j.at("samples"), j.value("discard", false)};
  if (desc.kind != SurfaceKind::texture && desc.kind != SurfaceKind::render_target_texture) {
    return device.create_surface(desc).value();
  }
  const int level = j.value("level", 0);
  desc.size = {desc.size.width << level, desc.size.height << level};
  const Texture texture =
      (j.contains("cube_face") ? device.create_cube_texture(desc, level + 1) : device.create_texture(desc, level + 1))
          .value();
  SurfacePtr surface = texture.get_cube_map_surface(static_cast<CubeFace>(j.value("cube_face", 0)), level).value();
  if (j.value("locked", false)) surface->lock_rect().value();
  return surface;
}

void prepare_pixels(Device& device, const json& pixel, Surface* source) {
  if (pixel.contains("src_fill_argb")) device.color_fill(source, std::nullopt, hex(pixel["src_fill_argb"])).check();
  int sample = 0;
  for (const json& color : pixel.value("src_samples_argb", json::array())) {
    write_pixels(*source, std::vector<Color>(source->desc().size.width * source->desc().size.height, hex(color)),
                 sample++);
  }
}

void check_pixels(const json& pixel, Surface& dest) {
  const Bytes bytes = read_bytes(dest);
  const std::vector<Color> words = read_pixels(dest);
  int checked = 0;
  const auto each = [&](const char* key, auto check) {
    for (std::size_t i = 0; pixel.contains(key) && i < pixel[key].size(); ++i, ++checked) check(i, pixel[key][i]);
  };
  const auto floats = [&](std::size_t i, const json& value) {
    EXPECT_NEAR(words[i], std::bit_cast<std::uint32_t>(value.get<float>()), pixel.at("tolerance_ulp").get<int>());
  };
  each("expect_bytes", [&](std::size_t i, const json& value) { EXPECT_EQ(bytes[i], value.get<int>()); });
  each("expect_first_dwords", [&](std::size_t i, const json& value) {
    EXPECT_LE(color_distance(words[i], hex(value)), pixel.at("tolerance_per_byte").get<int>());
  });
  each("expect_floats_rgba", floats);
  each("expect_first_floats", floats);
  if (checked == 0) {
    EXPECT_LE(color_distance(words[0], hex(pixel.at("expect_argb"))), pixel.at("tolerance").get<int>());
  }
}

Status make_call(Device& device, const json& c) {
  const std::string call = c.at("call");
  if (call == "CheckDeviceFormatConversion")
    return device.check_device_format_conversion(format_of(c["src"]), format_of(c["dst"]));
  const SurfacePtr source = make_surface(device, c["src"]);
  const SurfacePtr dest = make_surface(device, c["dst"]);
  if (c.contains("pixel")) prepare_pixels(device, c["pixel"], source.get());
  if (c.at("in_scene").get<bool>()) device.begin_scene().check();

  Status status;
  if (call == "StretchRect") {
    status = device.stretch_rect(source.get(), rect_of(c["src_rect"]), dest.get(), rect_of(c["dst_rect"]),
                                 filter_of(c["filter"]));
  } else if (call == "UpdateSurface") {
    const json& at = c.at("dst_point");
    status = device.update_surface(source.get(), rect_of(c["src_rect"]), dest.get(),
                                   at.is_null() ? std::nullopt : std::optional<Point>({at[0], at[1]}));
  } else if (call == "ColorFill") {
    status = device.color_fill(dest.get(), rect_of(c["dst_rect"]), hex(c.at("color")));
  } else {
    EXPECT_EQ(call, "GetRenderTargetData");
    status = device.get_render_target_data(source.get(), dest.get());
  }
  if (c.contains("pixel")) check_pixels(c["pixel"], *dest);
  return status;
}

#define SKIP_WITHOUT(data) \
  if ((data).is_null()) GTEST_SKIP() << "../shared/conformance is absent"

TEST(Conformance, CallsGiveDirect3DsResults) {
  const json calls = load("calls.json");
  SKIP_WITHOUT(calls);
  const std::map<std::string, std::uint32_t> codes{
      {"ok", 0}, {"invalid_call", 0x8876086c}, {"not_available", 0x8876086a}};
  Tally tally("calls.json");
  for (const json& c : calls) {
    tally.run(c.at("id"), [&](Device& device) {
      const Status status = make_call(device, c);
      EXPECT_EQ(static_cast<std::uint32_t>(status.code), codes.at(c.at("expected"))) << status.rule << ' ' << c;
    });
  }
  EXPECT_GE(tally.total, 825);
}

Bytes bytes_of(const std::string& text) {
  Bytes bytes;
  for (std::size_t i = 0; i < text.size(); i += 2) bytes.push_back(std::stoi(text.substr(i, 2), nullptr, 16));
  return bytes;
}

void check_recorded_pixels(Device& device, const json& c) {
  const bool point = c.at("filter") == "point";
  const Size size = size_of(c["dst_size"]);
  const Rect from = *rect_of(c["src_rect"]);
  const Rect to = *rect_of(c["dst_rect"]);
  const SurfacePtr source = device.create_offscreen_plain_surface(size_of(c["src_size"]), Format::a8r8g8b8).value();
  const SurfacePtr dest = device.create_render_target(size, Format::a8r8g8b8).value();
  write_bytes(*source, bytes_of(c["src_bgra"]));
  device.color_fill(dest.get(), std::nullopt, 0x80402010).check();
  device.stretch_rectangle(source.get(), from, dest.get(), to, point ? Filter::point : Filter::linear);

  const Bytes expected = bytes_of(c["dst_bgra"]);
  const Bytes actual = read_bytes(*dest);
  for (int i = 0; i < std::ssize(expected); ++i) {
    const int x = i / 4 % size.width - to.left;
    const int y = i / 4 / size.width - to.top;
    const bool inside = x >= 0 && y >= 0 && x < to.width() && y < to.height();
    const bool tie =
        (2 * x + 1) * from.width() % (2 * to.width()) == 0 || (2 * y + 1) * from.height() % (2 * to.height()) == 0;
    if (inside && point && tie) continue;
    ASSERT_NEAR(actual[i], expected[i], inside && !point ? 1 : 0) << "at " << x << ',' << y;
  }
}

TEST(Conformance, PixelsMatchTheRecordedOnes) {
  const json cases = load("pixels.json");
  SKIP_WITHOUT(cases);
  Tally tally("pixels.json");
  for (const json& c : cases)
    tally.run(std::to_string(tally.total), [&](Device& device) { check_recorded_pixels(device, c); });
  EXPECT_GE(tally.total, 48);
}

/// The colour at a point of `source` stretched as `group` describes.
auto stretched_to_rgb(Device& device, const json& group, Surface& source) {
  const Size size = size_of(group["dst_size"]);
  const SurfacePtr dest = device.create_render_target(size, Format::a8r8g8b8).value();
  device.stretch_rectangle(&source, std::nullopt, dest.get(), std::nullopt, filter_of(group["filter"]));
  return [size, pixels = read_pixels(*dest)](int x, int y) { return pixels[y * size.width + x] & 0xffffffU; };
}

void check_packed_pair(Device& device, const json& group, const json& c) {
  const Format format = format_of(c);
  Bytes bytes = c["bytes"];
  const int luma = format == Format::uyvy ? 1 : 0;
  Bytes second = bytes;
  second[luma] = 0;
  second[luma + 2] = 255;
  bytes.insert(bytes.end(), second.begin(), second.end());
  const SurfacePtr source = device.create_offscreen_plain_surface(size_of(group["src_size"]), format).value();
  write_bytes(*source, bytes);
  const auto at = stretched_to_rgb(device, group, *source);
  for (const std::string side : {"left", "right"}) {
    const json& probe = group["probe_" + side];
    EXPECT_LE(color_distance(at(probe[0], probe[1]), rgb_of(c["rgb_" + side])), group["tolerance"].get<int>());
  }
}

void check_layout(Device& device, const json& group, Format format, const json& c, Range range) {
  Picture picture(format, size_of(group["src_size"]), {.range = range});
  picture.fill(c["yuv"]);
  for (int k = 0; k < 3; ++k) {
    Picture::Channel& channel = picture.channels[k];
    for (int y = 0; y < channel.size.height / 2; ++y) {
      std::fill_n(&channel.at(0, y), channel.size.width / 2, group["top_left_quadrant"]["yuv"][k].get<double>());
    }
  }
  const auto at = stretched_to_rgb(device, group, *picture.to_surface(device));
  const json& rest = c[range == Range::full ? "rgb_bt601_full_input" : "rgb_bt601_limited_input"];
  for (const int y : group["probe_y"]) {
    for (const int x : group["probe_x"]) {
      const bool top_left = 2 * x < group["dst_size"][0] && 2 * y < group["dst_size"][1];
      EXPECT_LE(color_distance(at(x, y), rgb_of(top_left ? group["top_left_quadrant"]["rgb"] : rest)),
                group["tolerance"].get<int>());
    }
  }
}

TEST(Conformance, YuvBecomesTheRecordedRgb) {
  const json data = load("yuv-colors.json");
  SKIP_WITHOUT(data);
  Tally tally("yuv-colors.json");
  for (const json& c : data["packed_pairs"]["cases"]) {
    tally.run(c.dump(), [&](Device& device) { check_packed_pair(device, data["packed_pairs"], c); });
  }
  for (const json& name : data["layout"]["formats"]) {
    for (const json& c : data["layout"]["cases"]) {
      tally.run(name.dump() + c.dump(), [&](Device& device) {
        for (const Range range : {Range::limited, Range::full})
          check_layout(device, data["layout"], format_of({{"format", name}}), c, range);
      });
    }
  }
  EXPECT_GT(tally.total, 0);
}

}  // namespace
}  // namespace stretchd::gpu::test
