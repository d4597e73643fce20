#include "config/presets.hpp"

#include <nlohmann/json.hpp>

#include "config/settings.hpp"
#include "tests/config/error_of.hpp"
#include "tests/support/files.hpp"

namespace stretchd::config {
namespace {

using test::error_of;
using test::mentions;

Presets presets_of(const std::string& members) {
  const test::TempDir folder;
  test::write_file(folder / "c.json", R"({"presets": {)" + members + "}}");
  return load_settings({.config_file = folder / "c.json"}).presets;
}

/// The canonical form of a job with one output that has `keys`.
std::string canonical(const std::string& keys, const Presets& presets = built_in_presets()) {
  return json_text(
      job_to_json(read_job(R"({"input": {"url": "i"}, "outputs": [{"url": "o", )" + keys + "}]}", {}, presets)));
}

TEST(Presets, TheBuiltInOnesAreTheSizesThatTheirNamesPromise) {
  EXPECT_EQ(canonical(R"("preset": "landscape-1080p")"), canonical(R"("width": 1920, "height": 1080)"));
  EXPECT_EQ(canonical(R"("preset": "landscape-720p")"), canonical(R"("width": 1280, "height": 720)"));
  EXPECT_EQ(canonical(R"("Preset": "Vertical_1080P")"), canonical(R"("width": 1080, "height": 1920)"));
  EXPECT_EQ(canonical(R"("preset": "square-1080p")"), canonical(R"("width": 1080, "height": 1080)"));
  EXPECT_EQ(canonical(R"("preset": "portrait-4x5")"), canonical(R"("width": 1080, "height": 1350)"));
  const std::string manual = test::read_file(STRETCHD_SOURCE_DIR "/docs/jobs.md");
  for (const Preset& preset : built_in_presets()) EXPECT_TRUE(mentions(manual, "| `" + preset.name + "` |"));
}

TEST(Presets, KeysBesideOneOverrideItAndDisplaceWhatCannotStay) {
  const Presets presets = presets_of(R"(
    "wide": {"width": 1280, "height": 720}, "tall": {"aspect": "9:16", "height": 640}, "low": {"height": 360},
    "look": {"background": "blur", "upscale": false, "focus": {"x": 0.1, "y": 0.2},
             "sourceRect": {"left": 2, "right": 8, "bottom": 8}},
    "fine": {"video": {"codec": "av1", "encoder": "libaom-av1", "crf": 18, "speed": "slow"}},
    "dub": {"audio": {"track": "de", "channels": 2}, "subtitles": {"track": "en"}},
    "loud": {"audio": {"codec": "aac", "bitrate": "96k"}}, "mute": {"audio": {"codec": "none"}})");
  const std::pair<const char*, const char*> cases[] = {
      {R"("preset": "wide", "width": 640)", R"("width": 640, "aspect": "16:9")"},
      {R"("preset": "wide", "Height": 360, "width": null)", R"("height": 360, "aspect": "16:9")"},
      {R"("preset": "wide", "aspect": "9:16")", R"("width": 720, "aspect": "9:16")"},
      {R"("preset": "wide", "aspect": "4:3")", R"("height": 720, "aspect": "4:3")"},
      {R"("preset": "wide", "aspect": "1:1", "width": 100)", R"("width": 100, "aspect": "1:1")"},
      {R"("preset": "wide", "width": 10, "height": 20)", R"("width": 10, "height": 20)"},
      {R"("preset": "tall", "width": 180)", R"("width": 180, "aspect": "9:16")"},
      {R"("preset": "tall", "aspect": "1:1")", R"("height": 640, "aspect": "1:1")"},
      {R"("preset": "tall", "width": 20, "height": 10)", R"("width": 20, "height": 10)"},
      {R"("preset": "low", "width": 480)", R"("width": 480, "height": 360)"},
      {R"("preset": "low", "width": 480, "aspect": "1:1")", R"("width": 480, "aspect": "1:1")"},
      {R"("preset": "look", "background": "black", "upscale": true, "focus": {"y": 1},
          "source-rect": {"right": 4, "bottom": 4})",
       R"("focus": {"x": 0.1, "y": 1}, "source_rect": {"right": 4, "bottom": 4})"},
      {R"("preset": "fine", "VIDEO": {"bitrate": "1M", "codec": "AV1"})",
       R"("video": {"codec": "av1", "encoder": "libaom-av1", "bitrate": "1M", "speed": "slow"})"},
      {R"("preset": "fine", "video": {"codec": "h264"})", R"("video": {"codec": "h264", "crf": 18, "speed": "slow"})"},
      {R"("preset": "fine", "video": {"encoder": "e"})", R"("video": {"encoder": "e", "crf": 18, "speed": "slow"})"},
      {R"("preset": "fine", "video": {"codec": "ffv1"})", R"("video": {"codec": "ffv1", "speed": "slow"})"},
      {R"("preset": "loud", "audio": {"codec": "opus"})", R"("audio": {"codec": "opus", "bitrate": "96k"})"},
      {R"("preset": "loud", "audio": {"codec": "none"})", R"("audio": {"codec": "none"})"},
      {R"("preset": "mute", "audio": {"bitrate": "64k"})", R"("audio": {"bitrate": "64k"})"},
      {R"("preset": "mute", "audio": {"channels": 1})", R"("audio": {"channels": 1})"},
      {R"("preset": "dub", "audio": {"codec": "copy"}, "subtitles": {})",
       R"("audio": {"codec": "copy", "track": "de"}, "subtitles": {"track": "en"})"},
      {R"("preset": "dub", "audio": {"codec": "none"}, "subtitles": {"track": "none"})",
       R"("audio": {"codec": "none"}, "subtitles": {"track": "none"})"},
      {R"("preset": null, "width": 2)", R"("width": 2)"},
  };
  for (const auto& each : cases) EXPECT_EQ(canonical(each.first, presets), canonical(each.second)) << each.first;
}

TEST(Presets, TheOperatorsOwnBuildOnAndReplaceOthers) {
  const Presets presets = presets_of(R"(
    "landscape-720p": {"preset": "landscape-720p", "video": {"crf": 28}},
    "web": {"description": "For <b>us</b>", "preset": "landscape-720p", "scaling": "fill"})");
  const Json list = presets_json(presets);
  EXPECT_EQ(list.size(), built_in_presets().size() + 1);
  EXPECT_EQ(list.back(), Json::parse(R"({"name": "web", "description": "For <b>us</b>", "built_in": false,
    "output": {"width": 1280, "height": 720, "scaling": "fill", "video": {"crf": 28}}})"));
}

TEST(Presets, MistakesNameTheirPlace) {
  const auto unknown = error_of([] { return canonical(R"("preset": "vertical-1080")"); });
  EXPECT_EQ(unknown.pointer, "/outputs/0/preset");
  EXPECT_TRUE(mentions(unknown.detail, "Did you mean \"vertical-1080p\"?"));
  EXPECT_EQ(error_of([] { return canonical(R"("preset": "portrait-4x5", "Width": 0)"); }).pointer, "/outputs/0/Width");
  EXPECT_EQ(error_of([] { return canonical(R"("preset": "portrait-4x5", "width": 2, "WIDTH": 4)"); }).code,
            "duplicate_key");

  const Presets inset =
      presets_of(R"("inset": {"width": 100, "height": 100, "dest_rect": {"right": 90, "bottom": 90}})");
  const auto clash = error_of([&] { return canonical(R"("preset": "inset", "width": 50)", inset); });
  EXPECT_EQ(clash.pointer, "/outputs/0/preset");
  EXPECT_TRUE(mentions(clash.detail, "comes from the preset \"inset\""));

  const std::pair<const char*, const char*> bad[] = {
      {R"("a": {"widht": 2})", "Unknown key \"widht\" in presets.a"},
      {R"("a": {"video": {"crf": 99}})", "presets.a.video.crf must be"},
      {R"("a": {"url": "o.mp4"})", "presets.a.url cannot be"},
      {R"("a": {"preset": "a"})", "presets.a.preset must be one of"},
      {R"("a/b": {})", "needs a name"},
      {R"("a-b": {}, "A_B": {})", "another spelling"},
      {R"("a": 720)", "must be an object"},
  };
  for (const auto& each : bad)
    EXPECT_TRUE(mentions(error_of([&] { return presets_of(each.first); }).detail, each.second));
}

}  // namespace
}  // namespace stretchd::config
