#include <csignal>

#include "tests/config/error_of.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

class Commands : public ::testing::Test {
 protected:
  /// Runs a line of bash in which `stretchd` is the program.
  [[nodiscard]] CommandResult shell(const std::string& line) const {
    return run_shell("PATH=$(dirname \"$PROGRAM\"):$PATH; " + line, {folder_.path(), {"PROGRAM=" + stretchd_path()}});
  }
  void put(const std::string& name, int frames = kTinyFrames) const { write_file(folder_ / name, tiny_clip(frames)); }
  [[nodiscard]] Words files(const std::string& below = "") const { return list_files(folder_ / below); }

  TempDir folder_;
};
using Batch = Commands;
using PlanAndPreview = Commands;

TEST_F(Batch, GoesOnAfterAFailureAndSumsUp) {
  put("a.y4m");
  put("[b,c].y4m");
  put("-d.y4m");
  write_file(folder_ / "text.mp4", "not a video");
  const CommandResult result = shell("stretchd convert a.y4m text.mp4 none.mov '[b,c].y4m' --height 8 -- -d.y4m out");
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_EQ(files("out"), (Words{"-d.y4m", "[b,c].y4m", "a.y4m"}));
  EXPECT_EQ(probe_stream(folder_ / "out/a.y4m")["width"], 16);
  const std::string summary = result.err.substr(result.err.find("3 of 5 converted, 2 failed:\n"));
  EXPECT_TRUE(mentions(summary, "  text.mp4: "));
  EXPECT_TRUE(mentions(summary, "[input_not_found]"));

  const CommandResult quiet =
      shell("stretchd convert -q a.y4m --output-dir one --height 8 && stretchd convert -q a.y4m two/ --height 8");
  EXPECT_EQ(quiet.exit_code, 0);
  EXPECT_EQ(quiet.err, "");
  EXPECT_EQ(read_file(folder_ / "one/a.y4m"), read_file(folder_ / "two/a.y4m"));
}

TEST_F(Batch, GivesEachInputANameOfItsOwn) {
  put("a/clip.y4m", 1);
  put("b/Clip.y4m", 2);
  put("clip-2.y4m", 3);
  put("clip.avi", 4);
  const json report =
      json::parse(shell("stretchd convert a/* b/* clip-2.y4m clip.avi a/* out/ --height 16 --format mkv --json").out);
  EXPECT_EQ(report["succeeded"], 4);
  const Words names{"out/clip.mkv", "out/Clip-3.mkv", "out/clip-2.mkv", "out/clip-4.mkv"};
  for (std::size_t i = 0; i < names.size(); ++i) {
    EXPECT_EQ(report["jobs"][i]["outputs"][0]["url"], names[i]);
    EXPECT_EQ(frame_times(folder_ / names[i]).size(), i + 1);
  }
  EXPECT_EQ(shell("stretchd convert clip.avi clip-2.y4m usual/ --height 16").exit_code, 0);
  EXPECT_EQ(files("usual"), (Words{"clip-2.y4m", "clip.mp4"}));
  EXPECT_EQ(shell("stretchd convert clip.avi clip-2.y4m pro/ --height 16 --codec prores").exit_code, 0);
  EXPECT_EQ(files("pro"), (Words{"clip-2.mov", "clip.mov"}));
}

TEST_F(Batch, ReplacesNothingUnaskedAndNeverAnInput) {
  put("a.y4m");
  put("b.y4m");
  write_file(folder_ / "out/a.y4m", "precious");
  EXPECT_TRUE(mentions(shell("stretchd convert a.y4m b.y4m out --height 8").err, "1 of 2 converted"));
  EXPECT_EQ(read_file(folder_ / "out/a.y4m"), "precious");
  EXPECT_EQ(shell("stretchd convert a.y4m b.y4m out --height 8 --overwrite").exit_code, 0);

  put("sub/a.y4m");
  const CommandResult result = shell("stretchd convert sub/a.y4m a.y4m . --height 8 --overwrite");
  EXPECT_TRUE(mentions(result.err, "[output_is_input]"));
  EXPECT_EQ(read_file(folder_ / "a.y4m"), tiny_clip());
}

TEST_F(Batch, AMistakeInTheCommandStopsItBeforeItBegins) {
  for (const char* name : {"a.y4m", "b.y4m", "c"}) put(name);
  for (const std::string rest :
       {"a.y4m b.y4m c --overwrite", "a.y4m b.y4m d.mp4", "a.y4m b.y4m c/", "a.y4m - out/", "--output-dir out",
        "a.y4m b.y4m out/ --format hls --master-playlist m.m3u8", "a.y4m b.y4m out/ --scaling wide",
        "a.y4m b.y4m out/ --format gif", "a.y4m b.y4m out/ --live", "a.y4m b.y4m out/ --preset none",
        "a.y4m b.y4m out/ --fokus 1,1", "a.y4m b.y4m out/ --focus 2,0"}) {
    const CommandResult result = shell("stretchd convert --height 8 " + rest);
    EXPECT_EQ(result.exit_code, 2) << rest << result.err;
  }
  EXPECT_EQ(files(), (Words{"a.y4m", "b.y4m", "c"}));
}

TEST_F(Batch, ASignalEndsItWithASummary) {
  put("a.y4m");
  put("c.y4m");
  Peer slow(tiny_clip());
  slow.hold(true);
  Child child({stretchd_path(), "convert", "a.y4m", slow.url("/b.y4m"), "c.y4m", "out/", "--height", "8"},
              {folder_.path()});
  slow.await_requests(1);
  child.signal(SIGTERM);
  EXPECT_EQ(child.wait(), 128 + SIGTERM);
  EXPECT_TRUE(mentions(child.err(), "1 of 3 converted, 0 failed, 2 left undone."));
  EXPECT_EQ(files("out"), Words{"a.y4m"});
}

TEST_F(PlanAndPreview, PlanPrintsWhatConvertThenDoes) {
  put("in.y4m");
  write_file(folder_ / "c.json", R"({"token_file": "unreadable", "presets": {"icon": {"width": 8, "height": 8}}})");
  const std::string flags = " --preset icon --scaling fill --focus 0,0.5";
  const json plan = json::parse(shell("STRETCHD_CONFIG=c.json stretchd plan - < in.y4m" + flags).out);
  EXPECT_EQ(plan["outputs"][0]["source_rect"], R"({"left": 0, "top": 0, "right": 16, "bottom": 16})"_json);
  EXPECT_EQ(json::parse(shell("stretchd plan in.y4m o.webm --height 8").out)["outputs"][0]["codec"], "vp9");
  EXPECT_EQ(files(), (Words{"c.json", "in.y4m"}));
  const json job = json::parse(shell("stretchd convert in.y4m o.mp4 --json --config c.json" + flags).out);
  for (const char* key : {"width", "height", "source_rect", "dest_rect"}) {
    EXPECT_EQ(plan["outputs"][0][key], job["outputs"][0][key]);
  }
  const json unchanged = json::parse(shell("stretchd plan in.y4m").out);
  EXPECT_EQ(unchanged["outputs"][0]["width"], unchanged["input"]["width"]);
  EXPECT_EQ(shell("stretchd plan --height 8").exit_code, 2);
  const CommandResult missing = shell("stretchd plan none.y4m --height 8 --json");
  EXPECT_EQ(missing.exit_code, 1);
  EXPECT_EQ(json::parse(missing.out)["code"], "input_not_found");
}

TEST_F(PlanAndPreview, PreviewWritesOnePngAndHarmsNothing) {
  put("in.y4m", 100);
  write_file(folder_ / "job.json",
             R"({"input": {"url": "in.y4m"}, "outputs": [{"url": "a.mp4"}, {"url": "b.mp4", "height": 8}]})");
  ASSERT_EQ(shell("stretchd preview in.y4m a.png --height 8 --at 0:03").exit_code, 0);
  const std::string png = read_file(folder_ / "a.png");
  EXPECT_EQ(decode_frames(folder_ / "a.png", {.pixel_format = "rgb24"}).at(0)[0].at(4, 4), 75 * 255 / 219);
  EXPECT_EQ(shell("stretchd preview - - --height 8 --at 3 < <(cat in.y4m)").out, png);
  EXPECT_EQ(shell("stretchd preview --job job.json - --output 1 --at 3").out, png);

  EXPECT_TRUE(mentions(shell("stretchd preview in.y4m a.png --height 8").err, "[output_exists]"));
  EXPECT_TRUE(mentions(shell("stretchd preview a.png a.png --height 4 --overwrite").err, "[output_is_input]"));
  EXPECT_EQ(shell("stretchd preview in.y4m a.png --height 8 --at 9 --overwrite").exit_code, 2);
  EXPECT_EQ(shell("stretchd preview in.y4m b.mp4 --height 8").exit_code, 2);
  EXPECT_EQ(read_file(folder_ / "a.png"), png);
  EXPECT_EQ(shell("stretchd preview in.y4m a.png --height 8 --overwrite").exit_code, 0);
  EXPECT_NE(read_file(folder_ / "a.png"), png);
  EXPECT_EQ(files(), (Words{"a.png", "in.y4m", "job.json"}));
}

}  // namespace
}  // namespace stretchd::test
