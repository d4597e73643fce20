#include <fcntl.h>
#include <sys/stat.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "pipeline/storage/descriptor.hpp"
#include "service/app/cli/command_line.hpp"
#include "service/app/cli/terminal.hpp"
#include "service/report/job_json.hpp"
#include "tests/config/error_of.hpp"
#include "tests/support/files.hpp"
#include "tests/support/media.hpp"
#include "tests/support/process.hpp"

namespace stretchd::service::app::cli {
namespace {

using config::Json;
using test::mentions;
using Names = std::vector<std::string>;

/// Grey frames of 64x48.
std::string y4m_clip(int frames = 10) {
  std::string clip = "YUV4MPEG2 W64 H48 F25:1 Ip A1:1 C420mpeg2\n";
  for (int i = 0; i < frames; ++i) clip += "FRAME\n" + std::string(64 * 48 * 3 / 2, '\x80');
  return clip;
}

class Cli : public ::testing::Test {
 protected:
  Cli() { test::write_file(folder_ / "in.y4m", y4m_clip()); }

  /// Runs a line of bash in which `stretchd` is the program.
  [[nodiscard]] test::CommandResult shell(const std::string& line) const {
    return test::run_shell("PATH=$(dirname \"$PROGRAM\"):$PATH; " + line,
                           {folder_.path(), {"PROGRAM=" + test::stretchd_path()}});
  }
  [[nodiscard]] Names files() const { return test::list_files(folder_.path()); }

  test::TempDir folder_;
};

TEST_F(Cli, VersionAndHelpSayWhatANewcomerNeeds) {
  const std::string version = shell("STRETCHD_ISA=Scalar stretchd --version").out;
  EXPECT_TRUE(mentions(version, "FFmpeg "));
  EXPECT_TRUE(mentions(version, "instruction set scalar"));
  EXPECT_TRUE(mentions(shell("stretchd --help").out, "Examples:"));
  EXPECT_TRUE(mentions(shell("stretchd convert --help").out, "--aspect 9:16"));
  EXPECT_TRUE(mentions(shell("stretchd serve --help").out, "--allow-host HOST"));
}

TEST_F(Cli, BadUsageExitsWithTwoAndSaysWhatToChange) {
  const std::pair<const char*, const char*> cases[] = {
      {"stretchd", "convert or serve"},
      {"stretchd covert", "Did you mean convert?"},
      {"STRETCHD_ISA=mmx stretchd --version", "STRETCHD_ISA"},
      {"stretchd convert in.y4m", "an input and an output"},
      {"stretchd convert in.y4m a.mp4 b.mp4 --size 2x2", "need an output folder"},
      {"stretchd convert in.y4m a.mp4 --sise 2x2", "Did you mean --size?"},
      {"stretchd convert in.y4m a.mp4 --size", "--size"},
      {"stretchd convert in.y4m a.mp4 --size 720", "--size takes WxH"},
      {"stretchd convert in.y4m a.mp4 --size 0x2", "--size (width) must be"},
      {"stretchd convert in.y4m a.mp4 --size 2x2 --scaling strech", "--scaling must be one of"},
      {"stretchd convert in.y4m a.mp4 --size 2x2 --source-rect 0,0,99,99", "--source-rect"},
      {"stretchd convert in.y4m ./in.y4m --size 2x2 --overwrite", "is the input"},
      {"stretchd convert --job none.json", "none.json"},
      {"stretchd convert --job in.y4m", "line 1, column 1"},
      {"stretchd convert --job in.y4m --size 2x2", "With --job"},
      {"stretchd serve --workers many", "--workers must be"},
  };
  for (const auto& each : cases) {
    const test::CommandResult result = shell(each.first);
    EXPECT_EQ(result.exit_code, 2) << each.first;
    EXPECT_TRUE(mentions(result.err, each.second));
    EXPECT_EQ(result.out, "");
  }
  EXPECT_EQ(Json::parse(shell("stretchd convert in.y4m - --size 2x2 --json").out)["code"], "bad_usage");
  EXPECT_EQ(files(), Names{"in.y4m"});
}

TEST(CommandLine, EveryFlagReachesItsKey) {
  const char* const argv[] = {"stretchd",
                              "convert",
                              "--size=64×48",
                              "--scaling",
                              "none",
                              "--filter",
                              "point",
                              "--source-rect",
                              "1,2,3,4",
                              "--dest-rect",
                              "5,6,7,8",
                              "--background",
                              "ff0000",
                              "--rtl",
                              "--no-upscale",
                              "--master-playlist",
                              "m",
                              "--focus",
                              "0.25,1",
                              "--start",
                              "1",
                              "--duration",
                              "2",
                              "--input-aspect",
                              "4:3",
                              "--deinterlace",
                              "off",
                              "--raw",
                              "8X6",
                              "--raw-pixel-format",
                              "nv12",
                              "--raw-frame-rate",
                              "50",
                              "--codec",
                              "vp9",
                              "--encoder",
                              "e",
                              "--crf",
                              "9",
                              "--speed",
                              "slow",
                              "--pixel-format",
                              "p",
                              "--frame-rate",
                              "24",
                              "--keyframe-interval",
                              "3",
                              "--hdr",
                              "keep",
                              "--audio-codec",
                              "aac",
                              "--audio-bitrate",
                              "64k",
                              "--format",
                              "f",
                              "--overwrite",
                              "--keep-location",
                              "--label",
                              "a=b=c",
                              "--label",
                              "d=[e,f]",
                              "--backend",
                              "cpu",
                              "--",
                              "-in",
                              "[out,1]"};
  const JobArguments given = std::get<ConvertCommand>(parse_command_line(std::ssize(argv), argv)).arguments;
  const config::Job expected = config::read_job(R"({
    "input": {"url": "-in", "start": 1, "duration": 2, "aspect": "4:3", "deinterlace": "off",
              "raw": {"width": 8, "height": 6, "pixel_format": "nv12", "frame_rate": 50}},
    "outputs": [{"url": "[out,1]", "width": 64, "height": 48, "scaling": "none", "filter": "point", "background": "#ff0000",
      "source_rect": {"left": 1, "top": 2, "right": 3, "bottom": 4}, "rtl": true, "format": "f", "overwrite": true,
      "dest_rect": {"left": 5, "top": 6, "right": 7, "bottom": 8}, "keep_location": true,
      "master_playlist": "m", "upscale": false, "focus": {"x": 0.25, "y": 1},
      "video": {"codec": "vp9", "encoder": "e", "crf": 9, "speed": "slow", "pixel_format": "p", "frame_rate": 24,
                "keyframe_interval": 3, "hdr": "keep"}, "audio": {"codec": "aac", "bitrate": 64000}}],
    "labels": {"a": "b=c", "d": "[e,f]"}, "backend": "cpu"})");
  EXPECT_EQ(config::json_text(config::job_to_json(
                config::job_from_json(job_from_flags(given.paths.at(0), given.paths.at(1), given.flags)))),
            config::json_text(config::job_to_json(expected)));
}

TEST_F(Cli, AJobFromStandardInputPrintsTheFinishedJob) {
  const test::CommandResult result = shell(R"(echo '{"input": {"url": "in.y4m"}, "outputs": [
    {"url": "out/a b.mp4", "width": 96, "height": 48}, {"url": "b.y4m", "aspect": "1:1"}]}' | stretchd convert --job - --json)");
  ASSERT_EQ(result.exit_code, 0) << result.err;
  const Json job = Json::parse(result.out);
  EXPECT_EQ(job["state"], "succeeded");
  EXPECT_EQ(job["progress"]["fraction"], 1);
  EXPECT_EQ(job["progress"]["frames"], 10);
  EXPECT_EQ(job["outputs"][0]["dest_rect"].dump(), R"({"left":16,"top":0,"right":80,"bottom":48})");
  EXPECT_EQ(job["outputs"][0]["bytes"], test::read_file(folder_ / "out/a b.mp4").size());
  EXPECT_TRUE(test::read_file(folder_ / "b.y4m").starts_with("YUV4MPEG2 W48 H48"));
  EXPECT_EQ(test::frame_times(folder_ / "out/a b.mp4").size(), 10U);
}

TEST_F(Cli, AFailedJobExitsWithOneAndHarmsNothing) {
  const test::CommandResult missing = shell("stretchd convert none.mp4 a.mp4 --size 32x32 --json");
  EXPECT_EQ(missing.exit_code, 1);
  EXPECT_EQ(Json::parse(missing.out)["state"], "failed");
  EXPECT_EQ(Json::parse(missing.out)["error"]["code"], "input_not_found");

  test::write_file(folder_ / "old.y4m", "old");
  EXPECT_TRUE(mentions(shell("stretchd convert in.y4m old.y4m --size 32x32").err, "--overwrite"));
  const test::CommandResult full = shell("ulimit -f 8; stretchd convert in.y4m old.y4m --size 320x320 --overwrite");
  EXPECT_EQ(full.exit_code, 1);
  EXPECT_TRUE(mentions(full.err, "disk_full"));
  EXPECT_EQ(test::read_file(folder_ / "old.y4m"), "old");
  EXPECT_EQ(files(), (Names{"in.y4m", "old.y4m"}));
}

TEST_F(Cli, FiltersY4mInAPipeAndNoticesWhenItCloses) {
  const test::CommandResult piped = shell("cat in.y4m | stretchd convert - - --size 32x24 | cat");
  ASSERT_EQ(piped.exit_code, 0) << piped.err;
  EXPECT_TRUE(piped.out.starts_with("YUV4MPEG2 W32 H24"));
  EXPECT_EQ(piped.out.size() - piped.out.find("FRAME"), 10U * (6 + 32 * 24 * 3 / 2));

  const test::CommandResult closed = shell("stretchd convert in.y4m - --size 1280x720 | head -c 1");
  EXPECT_EQ(closed.exit_code, 1);
  EXPECT_TRUE(mentions(closed.err, "output_closed"));
}

TEST_F(Cli, NoSignalLeavesAPartialFile) {
  ASSERT_EQ(::mkfifo((folder_ / "feed").c_str(), 0600), 0);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGKILL}) {
    const pipeline::storage::FileDescriptor feed(::open((folder_ / "feed").c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC));
    test::Child child(
        {"env", "--default-signal", test::stretchd_path(), "convert", "feed", "new/out.mkv", "--size", "32x32"},
        {folder_.path()});
    // It is more than the pipe and any read-ahead hold, so the output has been begun once it is all taken.
    const std::string clip = y4m_clip(2000);
    std::string_view rest = clip;
    ASSERT_TRUE(test::wait_until([&] {
      for (ssize_t count = 0; (count = ::write(feed.get(), rest.data(), rest.size())) > 0;) rest.remove_prefix(count);
      return rest.empty();
    })) << child.err();
    child.signal(number);
    EXPECT_EQ(child.wait(), 128 + number);
    EXPECT_EQ(mentions(child.err(), "canceled") ? 1 : 0, number == SIGKILL ? 0 : 1);
    EXPECT_EQ(files(), (Names{"feed", "in.y4m"}));
    EXPECT_FALSE(std::filesystem::exists(folder_ / "new"));
  }
}

TEST_F(Cli, TheProgressBarShowsOnATerminalOnly) {
  const char* line = "stretchd convert in.y4m a.y4m --size 32x24 --overwrite";
  EXPECT_TRUE(mentions(shell(std::string("TERM=xterm script -qec '") + line + "' /dev/null").out, "\r["));
  const std::string plain = shell(line).err;
  EXPECT_TRUE(plain.starts_with("a.y4m: 32x24, 10 frames")) << plain;
}

TEST(ProgressLine, ShowsTimeLeftAndFitsTheTerminal) {
  const pipeline::Progress progress{0.25, 300, 59.6, 3723};
  EXPECT_EQ(progress_line(progress, 62), "[###---------]  25%  1:02:03 left  300 frames  60 fps");
  EXPECT_EQ(progress_line(progress, 19), " 25%  1:02:03 left");
  EXPECT_EQ(progress_line({.frames = 7, .fps = 2}, 80), "7 frames  2 fps");
}

TEST(JobJson, AReportSurvivesTheTripFromAWorker) {
  const pipeline::Report sent{{{"rtmp://h/live/key", {4, 2}, {{1, 2, 3, 4}, {5, 6, 7, 8}}, 9, 10}}, "cpu/avx2", {"w"}};
  EXPECT_EQ(
      report::report_json(report::report_from_json(report::report_json(sent))).dump(),
      R"({"outputs":[{"url":"rtmp://h/live/***","width":4,"height":2,"source_rect":{"left":1,"top":2,"right":3,"bottom":4},)"
      R"("dest_rect":{"left":5,"top":6,"right":7,"bottom":8},"frames":9,"bytes":10}],"backend":"cpu/avx2","warnings":["w"]})");
  EXPECT_EQ(report::progress_json(report::progress_from_json(report::progress_json({0.29, 3, 2.5, {}}))).dump(),
            R"({"fraction":0.29,"frames":3,"fps":2.5,"eta_seconds":null})");
  EXPECT_EQ(report::timestamp_text(report::Timestamp(std::chrono::milliseconds(86400007))), "1970-01-02T00:00:00.007Z");
}

}  // namespace
}  // namespace stretchd::service::app::cli
