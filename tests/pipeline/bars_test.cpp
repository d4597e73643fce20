#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>

#include <thread>
#include "config/job_document.hpp"
#include "pipeline/analysis/analyze.hpp"
#include "pipeline/analysis/bars/bar_guard.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/file/file_run.hpp"
#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

using gpu::Rect;
using pipeline::analysis::bars::BarGuard;
using pipeline::jobs::file::FileRun;
using pipeline::jobs::preview::Previewer;

constexpr const char* kAuto = R"("source_rect": "auto")";
// Neither edge of the picture falls on a macroblock boundary.
const std::string kVideo = "testsrc2=s=320x132:d=0.4";
const std::string kPad = ",pad=320:180:0:24";
constexpr Rect kPicture{0, 24, 320, 156};
constexpr Rect kFullFrame{0, 0, 320, 180};

class Bars : public JobTest {
 protected:
  /// The picture rectangle that is detected in a clip, or kFullFrame if nothing is cropped.
  Rect find(const std::string& name, const config::Input& keys = {}) {
    config::Input input = keys;
    input.url = dir_ / name;
    const config::Job job{.input = input, .outputs = {{.url = dir_ / "unused.y4m", .crop_black_bars = true}}};
    FileRun run(job, options_);
    const pipeline::plan::BlackBars bars =
        pipeline::analysis::analyze(job, pipeline::input::probe(run.source(), job), options_).bars;
    report_.warnings = bars.warnings;
    return bars.picture.value_or(kFullFrame);
  }

  Rect find_in(const std::string& graph, const std::string& arguments = {}, const std::string& name = "in.mp4") {
    make_from(graph, arguments + " " + name);
    return find(name);
  }

  /// The same for several 320x180 scenes, concatenated.
  Rect find_in_scenes(const std::vector<std::string>& scenes) {
    std::string graph;
    std::string labels;
    for (std::size_t i = 0; i < scenes.size(); ++i) {
      graph += fmt::format("{},format=yuv420p,setsar=1[s{}];", scenes[i], i);
      labels += fmt::format("[s{}]", i);
    }
    return find_in(fmt::format("{}{}concat={}", graph, labels, scenes.size()));
  }

  [[nodiscard]] Rect used() const { return report_.outputs.at(0).placement.source; }

  /// Writes raw grey-scale video as a sparse file: every frame is black, except for those of `scenes`.
  struct Scene {
    std::int64_t first;
    int frames;
    Rect picture;  ///< As wide as the frame.
  };
  config::Input make_sparse_video(gpu::Size size, std::int64_t frames, const std::vector<Scene>& scenes) const {
    const std::int64_t frame_bytes = std::int64_t{size.width} * size.height;
    std::ofstream file(dir_ / "long.raw", std::ios::binary);
    for (const Scene& scene : scenes) {
      const std::string picture(size.width * scene.picture.height(), '\x80');
      for (int i = 0; i < scene.frames; ++i) {
        file.seekp((scene.first + i) * frame_bytes + size.width * scene.picture.top) << picture;
      }
    }
    file.close();
    std::filesystem::resize_file(dir_ / "long.raw", frames * frame_bytes);
    return {.raw = config::RawInput{size, "gray"}};
  }
};

/// Whether `found` holds `picture`, and no more than `slack` beside it.
testing::AssertionResult holds(Rect found, Rect picture, int slack) {
  const bool crops_picture = found.left > picture.left || found.top > picture.top || found.right < picture.right ||
                             found.bottom < picture.bottom;
  return crops_picture ? near(found, picture, 0) << ": picture is cropped" : near(found, picture, slack);
}

TEST_F(Bars, AreCroppedOnlyFromTheOutputsThatAskForIt) {
  make_from(kVideo + kPad, "in.mp4");
  run_document(fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}", "source_rect": " Auto"}},
                                                                     {{"url": "{}"}}]}})",
                           dir_ / "in.mp4", dir_ / "cut.mp4", dir_ / "whole.mp4"));
  EXPECT_EQ(used(), kPicture);
  EXPECT_EQ(lit_area(frames().at(0)), (Rect{0, 0, 320, 132}));
  EXPECT_EQ(report_.outputs[1].placement.source, kFullFrame);
  EXPECT_TRUE(no_warnings());
}

TEST_F(Bars, TheDocumentKeepsAutoAndRefusesAnyOtherWord) {
  const config::Job job =
      config::read_job(R"({"input": {"url": "a"}, "outputs": [{"url": "b", "source_rect": "AUTO"}]})");
  EXPECT_EQ(config::job_to_json(job)["outputs"][0]["source_rect"], "auto");
  EXPECT_TRUE(says(refusal("in.mp4", "out.mp4", R"("source_rect": "atuo")").what(), R"(or "auto")"));
}

TEST_F(Bars, AreFoundOnAnySide) {
  EXPECT_EQ(find_in("testsrc2=s=100x180:d=0.2,pad=320:180:110:0"), (Rect{110, 0, 210, 180}));
  EXPECT_EQ(find_in("testsrc2=s=200x120:d=0.2,pad=320:180:40:20"), (Rect{40, 20, 240, 140}));
  EXPECT_EQ(find_in("testsrc2=s=320x174:d=0.2,pad=320:180:0:0"), (Rect{0, 0, 320, 174}));
  EXPECT_TRUE(no_warnings());
  EXPECT_EQ(find_in("testsrc2=s=320x180:d=0.2"), kFullFrame);
  EXPECT_TRUE(no_warnings());
}

TEST_F(Bars, AreFoundInEveryPixelFormat) {
  const std::array kFormats{"yuv420p10le", "yuvj420p", "yuv444p12le", "yuv411p", "uyvy422",  "nv12",     "gray",
                            "gray16be",    "rgb24",    "bgr0",        "rgba",    "gbrp10le", "rgb565le", "yuva420p"};
  std::string outputs;
  for (const char* format : kFormats) outputs += fmt::format("-pix_fmt {0} -f rawvideo {0}.raw ", format);
  make_from("testsrc2=s=320x132:d=0.04" + kPad, outputs + "-pix_fmt p010le -f rawvideo p010le.raw");
  for (const char* format : kFormats) {
    const Rect found = find(format + std::string(".raw"), {.raw = config::RawInput{{320, 180}, format}});
    EXPECT_TRUE(holds(found, kPicture, 2)) << format;
  }
  EXPECT_EQ(find("p010le.raw", {.raw = config::RawInput{{320, 180}, "p010le"}}), kPicture);
  EXPECT_EQ(find_in(kVideo + kPad, "-pix_fmt yuv420p10le -color_trc smpte2084 -colorspace bt2020nc"), kPicture);
}

TEST_F(Bars, NoiseRingingAndALiftedBlackAreStillBars) {
  EXPECT_TRUE(holds(find_in(kVideo + kPad + ",noise=alls=20:allf=t"), kPicture, 2));
  EXPECT_TRUE(holds(find_in(kVideo + kPad + ",format=yuvj420p,noise=alls=12:allf=t"), kPicture, 2));
  EXPECT_TRUE(holds(find_in(kVideo + kPad, "-q:v 12", "in.mpg"), kPicture, 2));
  EXPECT_TRUE(holds(find_in(kVideo + kPad + ",lutyuv=y='max(val,20)'"), kPicture, 2));
  convert("in.mp4", "out.y4m", kAuto);
  EXPECT_TRUE(no_warnings());
}

TEST_F(Bars, TheRectangleIsInUprightStoredPixels) {
  make_from("testsrc2=s=320x132:d=0.2,pad=320:180:0:16", "-aspect 4:3 -flags +ildct+ilme woven.mp4");
  convert("woven.mp4", "out.y4m", kAuto);
  EXPECT_EQ(used(), (Rect{0, 16, 320, 148}));
  EXPECT_TRUE(no_warnings());
  for (const int angle : {90, 180, 270}) {
    make(fmt::format("-i woven.mp4 -c copy -metadata:s:v rotate={} turned.mp4", angle));
    make("-i turned.mp4 upright.y4m");
    EXPECT_EQ(find("turned.mp4"), lit_area(decode_frames(dir_ / "upright.y4m").at(0))) << angle;
  }
}

TEST_F(Bars, OddEdgesAreRoundedOutwards) {
  EXPECT_EQ(find_in("color=gray:s=322x132:d=0.04,format=yuv444p,scale=321:131,pad=321:181:0:25", "", "in.y4m"),
            (Rect{0, 24, 321, 156}));
}

TEST_F(Bars, DarkScenesFadesAndABlackOpeningDoNotMoveTheEdges) {
  const std::string dark = "color=black:s=320x132:d=0.4,drawbox=140:40:40:40:white:fill" + kPad;
  EXPECT_EQ(find_in_scenes({"color=black:s=320x180:d=2", dark, kVideo + kPad + ",fade=in:d=0.3", dark}), kPicture);
  EXPECT_TRUE(no_warnings());
}

TEST_F(Bars, AChangingAspectGetsTheRectangleThatHoldsEverything) {
  const std::string letterboxed = kVideo + kPad;
  EXPECT_EQ(find_in_scenes({letterboxed, "testsrc2=s=320x180:d=0.04", letterboxed}), kFullFrame);
  EXPECT_EQ(find_in_scenes({letterboxed, "testsrc2=s=240x160:d=0.2,pad=320:180:40:10"}), (Rect{0, 10, 320, 170}));
  EXPECT_EQ(find_in_scenes({letterboxed, "testsrc2=s=240x180:d=0.2,pad=320:180:40:0"}), kFullFrame);
}

TEST_F(Bars, EvenAVeryDarkSceneInTheBarsCountsAsPicture) {
  const std::string letterboxed = kVideo + kPad;
  EXPECT_EQ(find_in_scenes({letterboxed, "color=0x050505:s=320x180:d=0.2"}), kFullFrame);
  EXPECT_EQ(find_in_scenes({letterboxed, "color=0x000018:s=320x180:d=0.2"}), kFullFrame);
  EXPECT_TRUE(
      holds(find_in_scenes({letterboxed, "color=0x0a0a0a:s=320x152:d=0.2,pad=320:180:0:14"}), {0, 14, 320, 166}, 2));
  const std::string stars = "color=black:s=320x180:d=0.2,drawbox=50:4:2:2:gray:fill,drawbox=200:172:2:2:gray:fill";
  EXPECT_EQ(find_in_scenes({letterboxed, stars}), kFullFrame);
  // What would be black in limited range.
  EXPECT_EQ(find_in(kVideo + kPad + ",format=yuvj420p,lutyuv=y='max(val,16)'"), kFullFrame);
}

TEST_F(Bars, ABarThatHoldsALogoOrSubtitlesIsKept) {
  EXPECT_EQ(find_in(kVideo + kPad + ",drawbox=130:164:60:8:white:fill:enable='eq(n,7)'"), (Rect{0, 24, 320, 180}));
  EXPECT_TRUE(warned("subtitles"));
  EXPECT_EQ(find_in(kVideo + kPad + ",drawbox=280:6:20:12:0x181818:fill"), (Rect{0, 0, 320, 156}));
}

TEST_F(Bars, WhenUnsureNothingIsCroppedAndTheJobSaysWhy) {
  const std::string black = "color=black:s=320x180:d=0.4";
  const std::vector<std::pair<std::string, std::string>> cases{
      {black, "black throughout"},
      {black + ",drawbox=120:70:80:40:white:fill", "so little is lit"},
      {black + ",geq=lum='max(16,200-2.2*hypot(X-160,Y-90))':cb=128:cr=128", "no straight edge"},
      {black + ",drawbox=0:60:320:120:gray:fill", "one side only"}};
  for (const auto& [graph, reason] : cases) {
    make_from(graph, "in.mp4");
    convert("in.mp4", "out.y4m", kAuto);
    EXPECT_EQ(used(), kFullFrame) << graph;
    EXPECT_TRUE(warned(reason));
  }
}

TEST_F(Bars, TransparentMarginsAreNotBlack) {
  EXPECT_EQ(find_in(kVideo + ",format=rgba" + kPad + ":black@0", "-c:v png", "in.mkv"), kFullFrame);
}

TEST_F(Bars, OnlyThePartThatIsConvertedCounts) {
  const std::string full = "testsrc2=s=320x180:d=0.4";
  EXPECT_EQ(find_in_scenes({full, kVideo + kPad, full}), kFullFrame);
  EXPECT_EQ(find("in.mp4", {.start_seconds = 0.4, .duration_seconds = 0.4}), kPicture);
  EXPECT_EQ(find("in.mp4", {.start_seconds = 0.4, .duration_seconds = 0.44}), kFullFrame);
}

TEST_F(Bars, TheRectangleRefersToTheFirstFramesSizeWhenTheSizeChanges) {
  make_from(kVideo + kPad, "a.ts");
  make_from("testsrc2=s=160x74:d=0.4,pad=160:90:0:8", "-output_ts_offset 0.4 b.ts");
  join("in.ts", {"a.ts", "b.ts"});
  convert("in.ts", "out.y4m", kAuto);
  EXPECT_EQ(used(), (Rect{0, 16, 320, 164}));
  EXPECT_FALSE(warned("bars"));
}

TEST_F(Bars, APipeOrALiveInputIsNotExamined) {
  make_from(kVideo + kPad, "in.mp4");
  make("-i in.mp4 -c copy in.ts");
  ASSERT_EQ(::mkfifo((dir_ / "pipe").c_str(), 0600), 0);
  const std::jthread writer([&] { run_shell("cat in.ts > pipe", {.folder = dir_.path()}); });
  convert("pipe", "piped.ts", kAuto);
  EXPECT_EQ(report_.outputs[0].size, kFullFrame.size());
  EXPECT_TRUE(warned("a pipe or a stream"));
  convert("in.mp4", "out.ts", kAuto, R"("live": true, "duration": 0.2)");
  EXPECT_EQ(report_.outputs[0].size, kFullFrame.size());
  EXPECT_TRUE(warned("a pipe or a stream"));
}

TEST_F(Bars, TwoHoursAreSampledFromEndToEnd) {
  constexpr std::int64_t kFrames = 2 * 3600 * 25;
  const config::Input raw =
      make_sparse_video(kFullFrame.size(), kFrames, {{0, 1, {0, 40, 320, 140}}, {kFrames - 2000, 31 * 25, kPicture}});
  EXPECT_EQ(find("long.raw", raw), kPicture);

  std::stop_source stop;
  options_.stop = stop.get_token();
  options_.on_progress = [&](const pipeline::Progress& progress) {
    EXPECT_EQ(progress.frames, 0);
    stop.request_stop();
  };
  EXPECT_THROW(find("long.raw", raw), Error);
}

TEST_F(Bars, NoSceneOfALongClipIsMissedIfItBeginsAtAKeyframe) {
  const std::string arguments = "-preset ultrafast -x264-params keyint=1000:scenecut=0 ";
  make_from("color=gray:s=32x16:r=100:d=10,pad=32:32:0:8", arguments + "usual.mp4");
  make_from("color=gray:s=32x24:r=100:d=0.05,pad=32:32:0:4", arguments + "taller.mp4");
  std::string list;
  for (int i = 0; i < 24; ++i) list += i == 17 ? "file taller.mp4\n" : "file usual.mp4\n";
  write_file(dir_ / "list.txt", list);
  make("-f concat -i list.txt -c copy long.ts");
  EXPECT_EQ(find("long.ts"), (Rect{0, 4, 32, 28}));
  EXPECT_EQ(find("long.ts", {.start_seconds = 171}), (Rect{0, 8, 32, 24}));
}

TEST_F(Bars, AJobRestartsIfTheSamplesMissedAScene) {
  constexpr Rect kUsual{0, 100, 1920, 980};
  constexpr Rect kTaller{0, 40, 1920, 1040};
  config::Input raw;
  int missed = 100;
  do {
    ASSERT_LT(++missed, 110) << "the samples must miss some frame";
    raw = make_sparse_video({1920, 1080}, 270, {{0, 1, kUsual}, {missed, 1, kTaller}});
  } while (find("long.raw", raw) != kUsual);
  const auto run = [&](const std::string& output) {
    run_document(
        fmt::format(R"({{"input": {{"url": "{}", "raw": {{"width": 1920, "height": 1080, "pixel_format": "gray"}}}},
        "outputs": [{{"url": "{}", "format": "y4m", "width": 32, "filter": "point", {}}}]}})",
                    dir_ / "long.raw", output, kAuto));
  };
  config::Job planned{.input = raw, .outputs = {{.url = dir_ / "out.y4m", .crop_black_bars = true}}};
  planned.input.url = dir_ / "long.raw";
  EXPECT_TRUE(says(Previewer({}).plan(planned).warnings.at(0), "found in samples"));
  run(dir_ / "out.y4m");
  EXPECT_EQ(used(), kTaller);
  EXPECT_EQ(report_.outputs[0].frames, 270);
  EXPECT_TRUE(warned("began again"));
  run("/dev/null");
  EXPECT_TRUE(warned(fmt::format("Picture was cropped off: at {:.2f} s", missed / 25.0)));
}

TEST_F(Bars, TheGuardScalesItsRectangleToAFrameOfAnotherSize) {
  const auto finds_picture_in_bars = [](int first_lit_row) {
    pipeline::VideoFrame video{.frame = pipeline::make_frame()};
    AVFrame& frame = *video.frame;
    frame.format = AV_PIX_FMT_RGB24;
    frame.width = frame.height = 100;
    pipeline::must(av_frame_get_buffer(&frame, 0));
    for (int y = 0; y < frame.height; ++y) {
      std::fill_n(frame.data[0] + y * frame.linesize[0], 3 * frame.width, y >= first_lit_row && y < 70 ? 200 : 0);
    }
    return BarGuard({.picture = Rect{0, 300, 1000, 700}}, {1000, 1000}).finds_picture(video);
  };
  EXPECT_FALSE(finds_picture_in_bars(30));
  EXPECT_TRUE(finds_picture_in_bars(20));
}

TEST_F(Bars, ALongVideoWithOneKeyframeCannotBeSampled) {
  make_from("color=gray:s=32x16:r=100:d=400,pad=32:32:0:8", "-preset ultrafast -x264-params keyint=infinite in.mp4");
  EXPECT_EQ(find("in.mp4"), kFullFrame);
  EXPECT_TRUE(warned("too few keyframes"));
}

}  // namespace
}  // namespace stretchd::test
