// Every cell of Microsoft's tables and every restriction on their pages, typed in from the pages.

#include <gtest/gtest.h>

#include <climits>

#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {
namespace {

using enum SurfaceKind;
constexpr std::nullopt_t kWhole = std::nullopt;
constexpr SurfaceKind kTableKinds[]{texture, render_target_texture, render_target, offscreen_plain};
constexpr Profile kProfiles[]{Profile::d3d9, Profile::d3d8, Profile::mobile, Profile::video};

class Rules : public testing::Test {
 protected:
  void use(Profile profile, const std::optional<Caps>& caps = std::nullopt) { device = make_device(profile, caps); }

  /// Filled with noise, and kept until the test ends.
  Surface* make(SurfaceKind kind, Format format = Format::a8r8g8b8, Size size = {8, 8}, Pool pool = Pool::default_pool,
                int samples = 1, bool discard = false) {
    const SurfaceDesc desc{kind, format, size, pool, samples, discard};
    const bool of_texture = kind == texture || kind == render_target_texture || kind == depth_stencil_texture;
    surfaces_.push_back(of_texture ? device.create_texture(desc).value().get_surface_level(0).value()
                                   : device.create_surface(desc).value());
    write_bytes(*surfaces_.back(), random_.bytes(byte_count(format, size)));
    return surfaces_.back().get();
  }
  Surface* in_system_memory(SurfaceKind kind = offscreen_plain, Format format = Format::a8r8g8b8, Size size = {8, 8}) {
    return make(kind, format, size, Pool::system_memory);
  }
  Surface* depth(Format format = Format::d24s8, Size size = {8, 8}, bool discard = false) {
    return make(depth_stencil, format, size, Pool::default_pool, 1, discard);
  }
  Surface* multisampled() { return make(render_target, Format::a8r8g8b8, {8, 8}, Pool::default_pool, 4); }

  /// The broken rule, or "ok". Checks that success changes the destination and a refusal does not.
  template <class Call>
  static std::string outcome(Surface* dest, Call call) {
    const bool readable = dest != nullptr && !dest->locked();
    const Bytes before = readable ? read_bytes(*dest) : Bytes{};
    const Status status = call();
    EXPECT_TRUE(!readable || (read_bytes(*dest) != before) == status.ok()) << status.rule;
    EXPECT_EQ(static_cast<std::uint32_t>(status.code), status.ok() ? 0 : 0x8876086c);
    EXPECT_EQ(status.detail.empty(), status.ok());
    return status.ok() ? "ok" : std::string(status.rule);
  }
  std::string stretch(Surface* from, Surface* to, Filter filter = Filter::none, std::optional<Rect> from_rect = kWhole,
                      std::optional<Rect> to_rect = kWhole) {
    return outcome(to, [&] { return device.stretch_rect(from, from_rect, to, to_rect, filter); });
  }
  std::string update(Surface* from, Surface* to, std::optional<Rect> rect = kWhole, std::optional<Point> at = kWhole) {
    return outcome(to, [&] { return device.update_surface(from, rect, to, at); });
  }
  std::string read_back(Surface* from, Surface* to) {
    return outcome(to, [&] { return device.get_render_target_data(from, to); });
  }
  std::string fill(Surface* to, std::optional<Rect> rect = kWhole) {
    return outcome(to, [&] { return device.color_fill(to, rect, 0xff123456); });
  }

  /// A row for each source kind, a letter for each destination kind.
  std::string stretch_table(Size dest_size) {
    std::string table;
    for (const SurfaceKind from : kTableKinds) {
      for (const SurfaceKind to : kTableKinds)
        table += stretch(make(from), make(to, Format::a8r8g8b8, dest_size)) == "ok" ? 'Y' : 'n';
      table += ' ';
    }
    return table;
  }

  Device device = make_device(Profile::d3d9);

 private:
  Random random_{1};
  std::vector<SurfacePtr> surfaces_;
};

TEST_F(Rules, Direct3D9AndMobileTables) {
  for (const Profile profile : {Profile::d3d9, Profile::mobile, Profile::video}) {
    use(profile);
    EXPECT_TRUE(device.caps().can_stretch_rect_from_textures);
    EXPECT_EQ(stretch_table({8, 8}), "nYYn nYYn nYYn nYYY ");
    EXPECT_EQ(stretch_table({12, 8}), "nYYn nYYn nYYn nYYn ");
    EXPECT_EQ(stretch_table({8, 4}), "nYYn nYYn nYYn nYYn ");
  }
}

TEST_F(Rules, DirectX8TablesHoldWhereverTheTextureCapIsMissing) {
  for (const auto& [profile, caps] :
       {std::pair{Profile::d3d8, std::optional<Caps>()},
        std::pair{Profile::d3d9, std::optional<Caps>({.can_stretch_rect_from_textures = false})}}) {
    use(profile, caps);
    EXPECT_FALSE(device.caps().can_stretch_rect_from_textures);
    EXPECT_EQ(stretch_table({8, 8}), "nnnn nYYn nYYn YYYY ");
    EXPECT_EQ(stretch_table({12, 8}), "nnnn nnnn nYYn nYYn ");
    EXPECT_EQ(stretch(make(texture), make(render_target)), "stretch_from_textures");
    EXPECT_EQ(stretch(depth(), depth()), "stretch_from_textures");
  }
}

TEST_F(Rules, StretchRectNamesTheRuleThatIsBroken) {
  Surface* target = make(render_target);
  EXPECT_EQ(stretch(nullptr, target), "null_surface");
  EXPECT_EQ(stretch(target, nullptr), "null_surface");
  EXPECT_EQ(stretch(target, target, Filter::none, Rect{0, 0, 2, 2}, Rect{4, 4, 6, 6}), "same_surface");
  EXPECT_EQ(stretch(target, make(offscreen_plain)), "plain_destination");
  EXPECT_EQ(stretch(target, make(texture)), "texture_destination");
  for (const Pool pool : {Pool::managed, Pool::system_memory, Pool::scratch}) {
    EXPECT_EQ(stretch(make(texture, Format::a8r8g8b8, {8, 8}, pool), target), "default_pool");
  }
  EXPECT_EQ(stretch(make(offscreen_plain), in_system_memory()), "default_pool");
  for (const Rect rect :
       {Rect{2, 2, 2, 4}, Rect{0, 8, 8, 0}, Rect{-1, 0, 4, 4}, Rect{0, 0, 9, 8}, Rect{INT_MIN, 0, INT_MAX, 1}}) {
    EXPECT_EQ(stretch(make(offscreen_plain), target, Filter::none, rect), "source_rect");
    EXPECT_EQ(stretch(make(offscreen_plain), target, Filter::none, kWhole, rect), "dest_rect");
  }
  Surface* locked = make(render_target);
  locked->lock_rect().value();
  EXPECT_EQ(stretch(locked, target), "locked");
  EXPECT_EQ(stretch(target, locked), "locked");
  EXPECT_EQ(
      device.stretch_rect(make(offscreen_plain), kWhole, target, kWhole, Filter::none, Orientation::rotate_90).rule,
      "video_only");
  const SurfacePtr foreign = Device().create_render_target({8, 8}, Format::a8r8g8b8).value();
  EXPECT_EQ(stretch(foreign.get(), target), "foreign_surface");
}

TEST_F(Rules, LevelsAndFacesOfOneTextureAreSeparateSurfaces) {
  const Texture cube = device.create_cube_texture({render_target_texture, Format::a8r8g8b8, {8, 8}}, 0).value();
  ASSERT_EQ(cube.level_count(), 4);
  const SurfacePtr top = cube.get_cube_map_surface(CubeFace::negative_z, 0).value();
  const SurfacePtr last = cube.get_cube_map_surface(CubeFace::negative_z, 3).value();
  EXPECT_EQ(fill(top.get()), "ok");
  EXPECT_EQ(stretch(top.get(), last.get(), Filter::linear), "ok");
  EXPECT_EQ(read_pixels(*last), std::vector<Color>{0xff123456});
  EXPECT_EQ(read_pixels(*cube.get_surface_level(3).value()), std::vector<Color>{0});
  EXPECT_EQ(cube.get_surface_level(4).status().rule, "level");
  const Texture flat = device.create_texture({texture, Format::dxt1, {16, 4}}, 0).value();
  EXPECT_EQ(flat.get_surface_level(3).value()->desc().size, (Size{2, 1}));
  EXPECT_EQ(flat.get_cube_map_surface(CubeFace::negative_x, 0).status().rule, "face");
}

TEST_F(Rules, FiltersMustBeKnownAndInTheCaps) {
  for (const Profile profile : kProfiles) {
    use(profile);
    EXPECT_EQ(stretch(make(offscreen_plain), make(render_target), static_cast<Filter>(3)), "filter");
    EXPECT_EQ(stretch(make(offscreen_plain), make(render_target), Filter::lanczos),
              profile == Profile::video ? "ok" : "filter");
  }
  // D3DPTFILTERCAPS_MINFPOINT and D3DPTFILTERCAPS_MAGFLINEAR.
  use(Profile::d3d9, Caps{0x00000100 | 0x02000000});
  const auto to = [&](Size size, Filter filter) {
    return stretch(make(offscreen_plain), make(render_target, Format::a8r8g8b8, size), filter);
  };
  EXPECT_EQ(to({4, 4}, Filter::point), "ok");
  EXPECT_EQ(to({4, 4}, Filter::linear), "filter_caps");
  EXPECT_EQ(to({9, 9}, Filter::point), "filter_caps");
  EXPECT_EQ(to({9, 9}, Filter::linear), "ok");
  EXPECT_EQ(to({4, 9}, Filter::linear), "filter_caps");
  use(Profile::mobile, Caps{0});
  EXPECT_EQ(to({8, 8}, Filter::point), "filter_caps");
  EXPECT_EQ(to({4, 9}, Filter::none), "ok");
}

TEST_F(Rules, OnlyMobileRefusesAMultisampledSource) {
  for (const Profile profile : kProfiles) {
    use(profile);
    EXPECT_EQ(stretch(multisampled(), make(render_target)), profile == Profile::mobile ? "multisampled_source" : "ok");
    EXPECT_EQ(stretch(make(render_target), multisampled()), "ok");
  }
}

TEST_F(Rules, DepthStencilRestrictionsHoldUnderEveryProfile) {
  for (const Profile profile : kProfiles) {
    use(profile);
    const std::string allowed = profile == Profile::d3d8 ? "stretch_from_textures" : "ok";
    EXPECT_EQ(stretch(depth(), depth(), Filter::linear, Rect{0, 0, 8, 8}), allowed);
    EXPECT_EQ(stretch(make(depth_stencil_texture, Format::d24s8), depth()), "depth_stencil_kind");
    EXPECT_EQ(stretch(depth(), make(depth_stencil_texture, Format::d24s8)), "depth_stencil_kind");
    EXPECT_EQ(stretch(depth(), make(render_target)), "depth_stencil_kind");
    EXPECT_EQ(stretch(make(render_target), depth()), "depth_stencil_kind");
    EXPECT_EQ(stretch(depth(Format::d24s8, {8, 8}, true), depth()), "depth_stencil_discard");
    EXPECT_EQ(stretch(depth(), depth(Format::d24s8, {8, 8}, true)), "depth_stencil_discard");
    EXPECT_EQ(stretch(depth(), depth(), Filter::none, Rect{0, 0, 4, 4}, Rect{0, 0, 4, 4}), "depth_stencil_whole");
    EXPECT_EQ(stretch(depth(), depth(Format::d24s8, {4, 4})), "depth_stencil_stretch");
    EXPECT_EQ(stretch(depth(), depth(Format::d16)), "depth_stencil_format");
    device.begin_scene().check();
    EXPECT_EQ(device.begin_scene().rule, "in_scene");
    EXPECT_EQ(stretch(depth(), depth()), "depth_stencil_in_scene");
    EXPECT_EQ(stretch(make(offscreen_plain), make(render_target)), "ok");
    device.end_scene().check();
    EXPECT_EQ(device.end_scene().rule, "not_in_scene");
    EXPECT_EQ(stretch(depth(), depth()), allowed);
  }
}

TEST_F(Rules, CompressedSurfacesAreNeitherScaledNorEncoded) {
  for (const Format format : {Format::dxt1, Format::dxt2, Format::dxt3, Format::dxt4, Format::dxt5}) {
    Surface* blocks = make(offscreen_plain, format);
    const auto other = [&] { return make(offscreen_plain, format); };
    EXPECT_EQ(stretch(blocks, make(render_target, Format::a8r8g8b8, {4, 4})), "compressed_stretch");
    EXPECT_EQ(stretch(blocks, make(render_target), Filter::none, Rect{1, 1, 6, 6}, Rect{0, 0, 5, 5}), "ok");
    EXPECT_EQ(stretch(make(offscreen_plain), blocks), "format_conversion");
    EXPECT_EQ(stretch(blocks, other(), Filter::none, Rect{4, 4, 8, 8}, Rect{0, 4, 4, 8}), "ok");
    EXPECT_EQ(stretch(blocks, other(), Filter::none, Rect{4, 4, 8, 8}, Rect{1, 4, 5, 8}), "block_alignment");
    EXPECT_EQ(stretch(blocks, other(), Filter::none, Rect{0, 0, 2, 4}, Rect{0, 0, 2, 4}), "block_alignment");
    EXPECT_EQ(fill(other(), Rect{4, 0, 8, 4}), "ok");
    EXPECT_EQ(fill(other(), Rect{4, 0, 7, 4}), "block_alignment");
    EXPECT_EQ(update(in_system_memory(texture, format, {2, 2}), make(texture, format, {2, 2})), "ok");
    EXPECT_EQ(update(in_system_memory(texture, format, {2, 2}), make(texture, format, {4, 4})), "block_alignment");
  }
}

TEST_F(Rules, FormatsConvertAsTheQuerySays) {
  const auto expect = [&](Format from, Format to, bool converts) {
    EXPECT_EQ(static_cast<std::uint32_t>(device.check_device_format_conversion(from, to).code),
              converts ? 0 : 0x8876086a);
    EXPECT_EQ(stretch(make(offscreen_plain, from), make(offscreen_plain, to)), converts ? "ok" : "format_conversion");
  };
  expect(Format::r5g6b5, Format::a32b32g32r32f, true);
  expect(Format::yv12, Format::a2r10g10b10, true);
  expect(Format::nv12, Format::nv12, true);
  expect(Format::v8u8, Format::v8u8, true);
  expect(Format::x8r8g8b8, Format::nv12, false);
  expect(Format::yv12, Format::nv12, false);
  expect(Format::l8, Format::x8r8g8b8, false);
  expect(Format::x8r8g8b8, Format::g16r16, false);
  expect(Format::p8, Format::a8r8g8b8, false);
  expect(Format::r32f, Format::r16f, false);
  EXPECT_TRUE(device.check_device_format_conversion(static_cast<Format>(200), static_cast<Format>(200)).ok());
  use(Profile::video);
  expect(Format::x8r8g8b8, Format::nv12, true);
  expect(Format::yv12, Format::nv12, true);
}

TEST_F(Rules, UpdateSurfaceTable) {
  std::string table;
  for (const SurfaceKind from : kTableKinds) {
    const bool is_target = from == render_target || from == render_target_texture;
    for (const SurfaceKind to : kTableKinds) {
      const std::string result = update(is_target ? make(from) : in_system_memory(from), make(to));
      table += result == "ok" ? "Y" : result == "render_target_source" ? "n" : result;
    }
    table += ' ';
  }
  EXPECT_EQ(table, "YYYY nnnn nnnn YYYY ");
}

TEST_F(Rules, UpdateSurfaceRestrictions) {
  Surface* source = in_system_memory();
  Surface* dest = make(texture);
  EXPECT_EQ(update(make(offscreen_plain), dest), "source_pool");
  EXPECT_EQ(update(source, make(texture, Format::a8r8g8b8, {8, 8}, Pool::managed)), "dest_pool");
  EXPECT_EQ(update(source, multisampled()), "multisampled");
  EXPECT_EQ(update(source, depth()), "depth_stencil");
  EXPECT_EQ(update(source, dest, Rect{0, 0, 9, 8}), "source_rect");
  for (const Point at : {Point{5, 0}, Point{0, -1}, Point{INT_MAX, INT_MAX}})
    EXPECT_EQ(update(source, dest, Rect{0, 0, 4, 4}, at), "dest_rect");
  EXPECT_EQ(update(source, make(texture, Format::a8r8g8b8, {4, 4})), "dest_rect") << "nothing is shrunk to fit";
  EXPECT_EQ(update(source, make(texture, Format::x8r8g8b8)), "same_format");
  EXPECT_EQ(update(source, source), "same_surface");
  EXPECT_EQ(update(nullptr, dest), "null_surface");
  EXPECT_EQ(
      update(in_system_memory(offscreen_plain, Format::nv12), make(offscreen_plain, Format::nv12), Rect{1, 0, 3, 2}),
      "block_alignment");
  for (Surface* locked : {source, dest}) {
    locked->lock_rect().value();
    EXPECT_EQ(update(source, dest), "locked");
    locked->unlock_rect().check();
  }
  EXPECT_EQ(update(source, dest, Rect{0, 0, 4, 4}, Point{4, 4}), "ok");
}

TEST_F(Rules, ReadbackAndFillRestrictions) {
  EXPECT_EQ(read_back(make(render_target_texture), in_system_memory(texture)), "ok");
  EXPECT_EQ(read_back(make(offscreen_plain), in_system_memory()), "not_a_render_target");
  EXPECT_EQ(read_back(multisampled(), in_system_memory()), "multisampled");
  EXPECT_EQ(read_back(make(render_target), make(offscreen_plain)), "readback_pool");
  EXPECT_EQ(read_back(make(render_target), in_system_memory(offscreen_plain, Format::x8r8g8b8)), "same_format");
  EXPECT_EQ(read_back(make(render_target), in_system_memory(offscreen_plain, Format::a8r8g8b8, {8, 9})), "same_size");
  EXPECT_EQ(fill(make(texture)), "fill_kind");
  EXPECT_EQ(fill(depth()), "fill_kind");
  EXPECT_EQ(fill(in_system_memory()), "dest_pool");
  EXPECT_EQ(fill(make(render_target), Rect{4, 4, 2, 2}), "dest_rect");
}

TEST_F(Rules, CreatingAndLockingRestrictions) {
  const auto create = [&](const SurfaceDesc& desc) { return device.create_surface(desc).status().rule; };
  EXPECT_EQ(create({offscreen_plain, Format::a8, {0, 8}}), "size");
  EXPECT_EQ(create({offscreen_plain, Format::a8, {8, INT_MAX}}), "size");
  EXPECT_EQ(create({offscreen_plain, Format::unknown, {8, 8}}), "unknown_format");
  EXPECT_EQ(create({offscreen_plain, Format::a8, {8, 8}, Pool::managed}), "pool_for_kind");
  EXPECT_EQ(create({render_target, Format::r5g6b5, {8, 8}, Pool::system_memory}), "pool_for_kind");
  EXPECT_EQ(create({offscreen_plain, Format::a8, {8, 8}, Pool::default_pool, 2}), "samples");
  EXPECT_EQ(create({render_target, Format::r5g6b5, {8, 8}, Pool::default_pool, 17}), "samples");
  EXPECT_EQ(create({texture, Format::a8, {8, 8}}), "kind");
  for (const Format format : {Format::nv12, Format::dxt1, Format::d16})
    EXPECT_EQ(create({render_target, format, {8, 8}}), "format_for_kind");
  EXPECT_EQ(device.create_texture({texture, Format::a8, {8, 8}}, 5).status().rule, "levels");
  EXPECT_EQ(device.create_cube_texture({texture, Format::a8, {8, 4}}).status().rule, "cube_size");
  std::uint8_t memory[64];
  EXPECT_EQ(device.wrap({Format::a8, {8, 8}, {Plane{memory, 7}}}).status().rule, "planes");
  EXPECT_EQ(device.wrap({Format::nv12, {8, 8}, {Plane{memory, 8}}}).status().rule, "planes");

  Surface* surface = make(offscreen_plain, Format::dxt1);
  EXPECT_EQ(surface->unlock_rect().rule, "not_locked");
  EXPECT_EQ(surface->lock_rect(Rect{0, 0, 12, 4}).status().rule, "lock_rect");
  EXPECT_EQ(surface->lock_rect(Rect{2, 0, 4, 4}).status().rule, "block_alignment");
  EXPECT_EQ(surface->lock_rect(kWhole, 1).status().rule, "sample");
  EXPECT_TRUE(surface->lock_rect().ok());
  EXPECT_EQ(surface->lock_rect().status().rule, "locked");
}

TEST_F(Rules, TheManagedCallThrowsInvalidCall) {
  EXPECT_NO_THROW(device.stretch_rectangle(make(offscreen_plain), kWhole, make(render_target), kWhole, Filter::linear));
  try {
    device.stretch_rectangle(make(render_target), kWhole, make(offscreen_plain), kWhole, Filter::none);
    FAIL();
  } catch (const InvalidCall& error) {
    EXPECT_EQ(error.status().rule, "plain_destination");
    EXPECT_EQ(error.what(), error.status().detail);
  }
}

}  // namespace
}  // namespace stretchd::gpu::test
