#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "config/job_document.hpp"
#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using pipeline::jobs::preview::PlannedOutput;
using pipeline::jobs::preview::PlanReport;
using pipeline::jobs::preview::Previewer;
using pipeline::jobs::preview::PreviewOptions;

/// Six seconds at ten frames a second. Frame N is flat, with luma 20 + 3 N.
constexpr const char* kNumbered = "color=s=64x48:r=10:d=6,format=yuv420p,geq=20+3*N:128:128";
constexpr const char* kShortGops = "-c:v libx264 -crf 1 -g 12 -sc_threshold 0 ";

int number_of_luma(double luma) { return static_cast<int>(std::lround((luma - 20) / 3)); }
int number_of_png(const Picture& png) { return number_of_luma(png[1].at(8, 8) * 219.0 / 255 + 16); }

class Preview : public JobTest {
 protected:
  [[nodiscard]] config::Job job(const std::string& input, const std::string& output, const std::string& keys = {},
                                const std::string& input_keys = {}) const {
    const auto members = [&](const std::string& name, const std::string& more) {
      return R"({"url": ")" + dir_ / name + '"' + (more.empty() ? "" : ", " + more) + "}";
    };
    return config::read_job(R"({"input": )" + members(input, input_keys) + R"(, "outputs": [)" + members(output, keys) +
                            "]}");
  }

  /// Decodes concatenated PNGs with ffmpeg.
  [[nodiscard]] std::vector<Picture> decode(const std::string& pngs) const {
    write_file(scratch_ / "pngs", pngs);
    return decode_frames(scratch_ / "pngs", {.pixel_format = "rgb24"});
  }
  Picture preview_image(const config::Job& job, const PreviewOptions& options = {}) {
    return decode(previewer_.preview(job, options)).at(0);
  }
  std::string code_of(const config::Job& job, const PreviewOptions& options = {}) {
    try {
      return previewer_.preview(job, options).substr(1, 3);
    } catch (const Error& error) {
      return std::string(error.kind().code);
    }
  }

  /// Runs the job, and compares previews at many times, in a random order, with the frames of its output.
  void expect_the_frames_of_the_job(const std::string& input, const std::string& keys, const std::string& input_keys) {
    SCOPED_TRACE(input + ' ' + keys + ' ' + input_keys);
    convert(input, "out.mkv", R"("video": {"codec": "ffv1")" + keys + "}", input_keys);
    const std::vector<double> starts = frame_times(out());
    const std::vector<Picture> made = frames();
    const config::Job same = job(input, "out.mkv", R"("video": {"codec": "ffv1")" + keys + "}", input_keys);
    const double duration = previewer_.plan(same).duration_seconds.value_or(0);
    EXPECT_NEAR(duration, starts.back() + 0.1, 0.31);

    std::vector<std::pair<double, std::size_t>> moments{{0, 0}, {std::max(duration, starts.back()), made.size() - 1}};
    for (std::size_t i = 1; i < starts.size(); i += 2) {
      moments.insert(moments.end(), {{starts[i], i}, {starts[i] - 0.01, i - 1}});
    }
    std::shuffle(moments.begin(), moments.end(), std::mt19937(7));
    std::string pngs;
    for (const auto& moment : moments) pngs += previewer_.preview(same, {moment.first});
    const std::vector<Picture> seen = decode(pngs);
    ASSERT_EQ(seen.size(), moments.size());
    for (std::size_t i = 0; i < seen.size(); ++i) {
      EXPECT_EQ(number_of_png(seen[i]), number_of_luma(made[moments[i].second][0].at(8, 8))) << moments[i].first;
    }
  }

  Previewer previewer_{{}};
  TempDir scratch_;
};

TEST_F(Preview, PlansAndPixelsAreThoseOfTheJob) {
  make_from("testsrc2=s=160x90:d=0.2", "-crf 10 plain.mp4");
  make("-i plain.mp4 -c copy -metadata:s:v rotate=90 turned.mp4");
  make_from("testsrc2=s=96x72:d=0.2,setsar=4/3", "-c:v ffv1 anamorphic.mkv");
  make_from("testsrc2=s=160x64:d=0.2,pad=160:96:0:16", "-c:v ffv1 barred.mkv");
  const std::pair<const char*, const char*> cases[] = {
      {"plain.mp4", R"("aspect": "9:16", "background": "blur")"},
      {"plain.mp4", R"("width": 320, "height": 200, "upscale": false, "background": "#3060c0")"},
      {"plain.mp4", R"("width": 101, "height": 77, "scaling": "none", "rtl": true)"},
      {"turned.mp4", R"("aspect": "1:1", "scaling": "fill", "focus": {"y": 0.1})"},
      {"anamorphic.mkv", R"("height": 54, "source_rect": {"left": 8, "right": 80, "bottom": 60})"},
      {"anamorphic.mkv", R"("width": 90, "height": 90, "dest_rect": {"left": 10, "right": 70, "bottom": 50})"},
      {"barred.mkv", R"("width": 80, "source_rect": "auto")"},
  };
  for (const auto& each : cases) {
    SCOPED_TRACE(each.second);
    const std::string keys = each.second + std::string(R"(, "video": {"codec": "ffv1", "pixel_format": "yuv444p"})");
    const std::vector<std::string> before = list_files(dir_.path());
    const PlannedOutput planned = previewer_.plan(job(each.first, "out.mkv", keys)).outputs.at(0);
    const Picture png = preview_image(job(each.first, "out.mkv", keys), {0.08});
    EXPECT_EQ(list_files(dir_.path()), before);

    const pipeline::OutputReport real = convert(each.first, "out.mkv", keys).outputs.at(0);
    EXPECT_EQ(planned.size, real.size);
    EXPECT_EQ(planned.placement, real.placement);
    const Picture made = frames("rgb24").at(2);
    for (const int channel : {0, 1, 2}) EXPECT_GT(psnr(png[channel], made[channel]), 45);
  }
}

TEST_F(Preview, ThePlanRoundsAndWarnsAsTheJobDoes) {
  make("-f lavfi -i testsrc2=s=150x85:d=0.2 -f lavfi -i sine=d=0.2 -c:v ffv1 -c:a flac in.mkv");
  for (const char* output : {"out.mp4", "out.y4m"}) {
    const PlanReport plan = previewer_.plan(job("in.mkv", output, R"("aspect": "4:5", "overwrite": true)"));
    convert("in.mkv", output, R"("aspect": "4:5")");
    const nlohmann::json stream = probe_stream(out());
    EXPECT_EQ(plan.outputs[0].size, (gpu::Size{stream["width"], stream["height"]}));
    EXPECT_EQ(plan.outputs[0].video.codec, stream["codec_name"]);
    EXPECT_EQ(plan.outputs[0].video.pixel_format, stream["pix_fmt"]);
    EXPECT_EQ(plan.outputs[0].placement, report_.outputs[0].placement);
    EXPECT_EQ(plan.warnings, report_.warnings);
  }
  EXPECT_TRUE(warned("Audio stream"));
}

TEST_F(Preview, ShowsTheFrameThatIsOnScreen) {
  make_from(kNumbered, kShortGops + std::string("in.mp4"));
  make("-i in.mp4 -c copy in.ts");
  make("-itsoffset 0.7 -i in.mp4 -f lavfi -i sine=d=6.7 -c:v copy -c:a flac late.mkv");
  make_from(kNumbered + std::string(",select=lt(n\\,8)+gt(n\\,30)*not(mod(n\\,3))+gt(n\\,55)"),
            kShortGops + std::string("-fps_mode passthrough held.mkv"));
  expect_the_frames_of_the_job("in.mp4", "", "");
  expect_the_frames_of_the_job("in.ts", "", R"("start": 1.23, "duration": 3)");
  expect_the_frames_of_the_job("held.mkv", "", R"("start": 1)");
  expect_the_frames_of_the_job("in.mp4", R"(, "frame_rate": 4)", "");
  expect_the_frames_of_the_job("in.mp4", R"(, "frame_rate": 25)", R"("start": 4)");
  // Audio that begins first delays the video, but only in an output that keeps the audio.
  make("-i late.mkv -c:v copy late.ts");
  for (const char* input : {"late.mkv", "late.ts"}) {
    EXPECT_NEAR(previewer_.plan(job(input, "o.mkv")).duration_seconds.value_or(0), 6.7, 0.05) << input;
  }
  EXPECT_EQ(number_of_png(preview_image(job("late.mkv", "o.mkv"), {2.75})), 20);
  EXPECT_EQ(number_of_png(preview_image(job("late.mkv", "o.mkv", R"("audio": {"codec": "none"})"), {2.75})), 27);
}

TEST_F(Preview, ABroadcastWhoseTimestampsJumpIsAsLongAsItsParts) {
  make_from(kNumbered, kShortGops + std::string("-t 2 a.ts -t 2 -output_ts_offset 600 -c:v libx264 b.ts"));
  join("gap.ts", {"a.ts", "b.ts"});
  join("again.ts", {"a.ts", "a.ts", "a.ts"});
  EXPECT_NEAR(previewer_.plan(job("gap.ts", "o.mp4")).duration_seconds.value_or(0), 4, 0.25);
  EXPECT_NEAR(previewer_.plan(job("again.ts", "o.mp4")).duration_seconds.value_or(0), 6, 0.25);
  EXPECT_EQ(number_of_png(preview_image(job("again.ts", "o.mp4"), {5.05})), 10);
}

TEST_F(Preview, TheEndIsTheLastFrameAndLaterIsRefused) {
  make_from(kNumbered, kShortGops + std::string("in.mp4"));
  make("-i in.mp4 -f lavfi -i sine=d=9 -c:v copy -c:a flac long_sound.mkv");
  make("-i in.mp4 -c copy bare.h264");
  EXPECT_EQ(number_of_png(preview_image(job("long_sound.mkv", "o.mp4"), {9})), 59);
  for (const char* input : {"in.mp4", "bare.h264"}) {
    EXPECT_EQ(number_of_png(preview_image(job(input, "o.mp4"), {6})), 59);
    for (const double at : {6.1, 99.0, 1e300}) EXPECT_EQ(code_of(job(input, "o.mp4"), {at}), "empty_time_range") << at;
    EXPECT_EQ(code_of(job(input, "o.mp4", "", R"("duration": 2)"), {2.1}), "empty_time_range");
  }
}

TEST_F(Preview, ColoursSurviveEveryMatrixAndRange) {
  for (const std::string matrix : {"bt470bg", "bt709"}) {
    for (const std::string range : {"tv", "pc"}) {
      make_from("color=0xc03820:s=64x48:d=0.1,format=rgb24,scale=out_color_matrix=" +
                    (matrix == "bt709" ? matrix : "bt601") + ":out_range=" + range + ",format=yuv420p",
                fmt::format("-c:v ffv1 -colorspace {} -color_range {} in.mkv", matrix, range));
      const Picture png =
          preview_image(job("in.mkv", "o.mp4", R"("width": 128, "height": 48, "background": "#2040e0")"));
      const std::array foreground{0xc0, 0x38, 0x20};
      const std::array bar{0x20, 0x40, 0xe0};
      for (const int channel : {0, 1, 2}) {
        EXPECT_NEAR(png[channel].at(64, 24), foreground[channel], 3) << matrix << ' ' << range;
        EXPECT_NEAR(png[channel].at(4, 24), bar[channel], 3) << matrix << ' ' << range;
      }
    }
  }
}

TEST_F(Preview, HdrLooksAsAToneMappedJobDoes) {
  for (const std::string transfer : {"smpte2084", "arib-std-b67"}) {
    make_from("color=s=128x64:d=0.1,format=yuv420p10le,geq=200+4*X:480:540",
              "-c:v ffv1 -colorspace bt2020nc -color_primaries bt2020 -color_trc " + transfer + " in.mkv");
    const config::Job kept = job("in.mkv", "o.mkv", R"("video": {"codec": "hevc"})");
    const PlanReport plan = previewer_.plan(kept);
    EXPECT_EQ(plan.input.video.hdr, transfer == "smpte2084" ? "pq" : "hlg");
    EXPECT_EQ(plan.outputs[0].video.hdr, plan.input.video.hdr);
    convert("in.mkv", "out.mkv", R"("video": {"codec": "ffv1", "hdr": "tonemap", "pixel_format": "yuv444p"})");
    const Picture made = frames("rgb24").at(0);
    const Picture full_size = preview_image(kept);
    const Picture half = preview_image(kept, {.max_size = 64});
    ASSERT_EQ(half[0].size, (gpu::Size{64, 32}));
    for (const int channel : {0, 1, 2}) {
      EXPECT_GT(psnr(full_size[channel], made[channel]), 40) << transfer;
      EXPECT_NEAR(half[channel].mean({16, 0, 32, 32}), made[channel].mean({32, 0, 64, 64}), 2) << transfer;
    }
  }
}

TEST_F(Preview, AChangedFileIsReadAgain) {
  make_from("color=white:s=32x32:d=0.2", "in.y4m");
  EXPECT_EQ(preview_image(job("in.y4m", "o.mp4"))[0].at(0, 0), 255);
  make_from("color=black:s=32x32:d=0.2", "in.y4m");
  EXPECT_EQ(preview_image(job("in.y4m", "o.mp4"))[0].at(0, 0), 0);
  std::filesystem::remove(dir_ / "in.y4m");
  EXPECT_EQ(code_of(job("in.y4m", "o.mp4")), "input_not_found");
}

TEST_F(Preview, RefusesWhatTheJobRefusesExceptAnExistingOutput) {
  make_clip(dir_ / "in.mp4");
  write_file(dir_ / "text.mp4", "not a video");
  const std::array<const char*, 4> cases[] = {{"text.mp4", "o.mp4", "", ""},
                                              {"in.mp4", "in.mp4", "", ""},
                                              {"in.mp4", "o.txt", "", ""},
                                              {"in.mp4", "o.mp4", R"("width": 33)", ""},
                                              {"in.mp4", "o.mp4", R"("source_rect": {"right": 999, "bottom": 9})", ""},
                                              {"in.mp4", "o.mp4", "", R"("start": 50)"}};
  for (const auto& c : cases) {
    EXPECT_EQ(code_of(job(c[0], c[1], c[2], c[3])), refusal(c[0], c[1], c[2], c[3]).kind().code);
  }
  EXPECT_EQ(code_of(job("in.mp4", "o.mp4", "", R"("live": true)")), "no_preview");
  EXPECT_EQ(code_of(job("in.mp4", "o.mp4"), {.output = 1}), "invalid_value");

  EXPECT_EQ(code_of(job("in.mp4", "text.mp4")), "PNG");
  const PlanReport plan = previewer_.plan(job("in.mp4", "text.mp4"));
  EXPECT_TRUE(plan.outputs[0].exists);
  EXPECT_TRUE(says(plan.warnings.at(0), "overwrite"));
  EXPECT_TRUE(previewer_.plan(job("in.mp4", "text.mp4", R"("overwrite": true)")).warnings.empty());
  write_file(dir_ / "all.m3u8", "#EXTM3U");
  const config::Job hls = job("in.mp4", "o.m3u8", R"("master_playlist": ")" + dir_ / "all.m3u8" + '"');
  EXPECT_TRUE(says(previewer_.plan(hls).warnings.at(0), "all.m3u8"));
  EXPECT_EQ(read_file(dir_ / "text.mp4"), "not a video");
}

}  // namespace
}  // namespace stretchd::test
