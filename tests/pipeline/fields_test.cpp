#include <fmt/core.h>

#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

class Fields : public JobTest {
 protected:
  /// 100 fields in two seconds. Field N is flat, with luma 20 + 2 N.
  void make_interlaced(const std::string& name, const char* order, const std::string& codec) const {
    make_from(
        fmt::format("color=s=64x48:r=50:d=2,format=yuv420p,geq=20+2*N:128:128,interlace=scan={}:lowpass=off", order),
        fmt::format("-vf setfield={} {} {}", order, codec, name));
  }

  [[nodiscard]] static std::vector<int> field_numbers(const std::string& path) {
    std::vector<int> numbers;
    for (const Picture& frame : decode_frames(path)) {
      numbers.push_back(static_cast<int>(std::lround((frame[0].mean({8, 8, 56, 40}) - 20) / 2)));
    }
    return numbers;
  }

  void expect_even_times(double rate, double tolerance = 0.001) const {
    const std::vector<double> times = frame_times(out());
    for (std::size_t i = 0; i < times.size(); ++i) ASSERT_NEAR(times[i], i / rate, tolerance) << "frame " << i;
  }
};

TEST_F(Fields, EachBecomesAFrameOnRequestOrAtAHigherFrameRate) {
  make_interlaced("top.ts", "tff", "-c:v mpeg2video -q:v 2 -flags +ildct+ilme");
  make_interlaced("bottom.mp4", "bff", "-c:v libx264 -crf 1 -flags +ildct+ilme");
  for (const char* input : {"top.ts", "bottom.mp4"}) {
    SCOPED_TRACE(input);
    convert(input, "out.mp4", R"("video": {"crf": 1})", R"("deinterlace": "fields")");
    EXPECT_EQ(field_numbers(out()), numbers_up_to(100));
    expect_even_times(50);
    EXPECT_NEAR(number(probe_stream(out()), "duration"), 2, 0.001);
    convert(input, "out.y4m", R"("video": {"frame_rate": 50})");
    EXPECT_EQ(field_numbers(out()), numbers_up_to(100));
    EXPECT_TRUE(no_warnings());
  }
}

TEST_F(Fields, AnOutputAtTheInputsRateIsNotChangedByAFasterOne) {
  make_interlaced("in.ts", "tff", "-c:v mpeg2video -q:v 2 -flags +ildct+ilme");
  const std::string alone = read_file(convert("in.ts", "alone.y4m").outputs[0].url);
  const config::Job job{
      .input = {.url = dir_ / "in.ts"},
      .outputs = {{.url = dir_ / "a.y4m"}, {.url = dir_ / "b.y4m", .video = {.frame_rate = gpu::Ratio{50, 1}}}}};
  EXPECT_EQ(pipeline::jobs::run_job(job, options_).outputs[1].frames, 100);
  EXPECT_TRUE(read_file(dir_ / "a.y4m") == alone);

  pipeline::jobs::preview::Previewer previewer(options_);
  EXPECT_EQ(previewer.plan(job).input.field_order, "top_first");
  for (const std::size_t output : {0, 1}) {
    write_file(dir_ / "shown.png", previewer.preview(job, {.at_seconds = 1.02, .output = output}));
    EXPECT_EQ(field_numbers(dir_ / "shown.png").at(0), 50 + output);
  }
}

TEST_F(Fields, PulldownIsUndoneWhateverItsPhaseOrderAndDepth) {
  for (const char* source :
       {"telecine=first_field=top,setfield=tff -c:v mpeg2video -q:v 2 -flags +ildct+ilme",
        "telecine=first_field=bottom:pattern=32,setfield=bff -c:v libx264 -crf 5 -flags +ildct+ilme",
        "gblur=1:sigmaV=1,telecine -c:v ffv1 -pix_fmt yuv422p10le"}) {
    SCOPED_TRACE(source);
    make_numbered_clip(
        dir_ / "in.mkv",
        {.frames = 48, .rate = "24000/1001", .size = {256, 144}, .arguments = std::string("-vf ") + source});
    convert("in.mkv", "out.mkv", R"("video": {"codec": "ffv1"})", R"("deinterlace": "telecine")");
    EXPECT_TRUE(says(source, "10le") ? warned("undone in 8 bits") : no_warnings());
    EXPECT_EQ(read_numbers(out()), numbers_up_to(48));
    expect_even_times(24000.0 / 1001, 0.002);
    EXPECT_EQ(probe_stream(out())["pix_fmt"], probe_stream(dir_ / "in.mkv")["pix_fmt"]);
  }
}

TEST_F(Fields, SoftPulldownKeepsEveryFrameAndEvensOutTheirTimes) {
  make_numbered_clip(dir_ / "film.m2v",
                     {.frames = 48, .rate = "30000/1001", .arguments = "-c:v mpeg2video -q:v 2 -flags +ildct"});
  // Sets progressive_frame in each picture coding extension, and repeat_first_field in every other one.
  std::string bytes = read_file(dir_ / "film.m2v");
  int picture = 0;
  for (std::size_t at = 0; (at = bytes.find(std::string_view("\0\0\1\xb5", 4), at + 1)) != std::string::npos;) {
    if ((bytes[at + 4] & 0xf0) != 0x80) continue;
    bytes[at + 7] = static_cast<char>((bytes[at + 7] & 0x7d) | std::array{0x82, 0x00, 0x02, 0x80}.at(picture++ % 4));
    bytes[at + 8] |= '\x80';
  }
  write_file(dir_ / "in.m2v", bytes);
  make("-fflags +genpts -i in.m2v -c copy in.vob");
  convert("in.vob", "out.mp4", "", R"("deinterlace": "telecine")");
  EXPECT_TRUE(no_warnings());
  EXPECT_EQ(read_numbers(out()), numbers_up_to(48));
  expect_even_times(24000.0 / 1001);
}

TEST_F(Fields, TelecineLeavesOtherFrameRatesAloneAndSaysSo) {
  make_numbered_clip(dir_ / "in.mp4", {.frames = 20});
  convert("in.mp4", "out.mp4", "", R"("deinterlace": "telecine")");
  EXPECT_EQ(read_numbers(out()), numbers_up_to(20));
  EXPECT_TRUE(warned("No pulldown was undone"));
}

using FrameRate = Fields;

TEST_F(FrameRate, ABareStreamWithoutOneDrawsAWarningUntilItIsGiven) {
  make_from(
      "testsrc2=s=64x64:r=15:d=2",
      "-c:v libx265 -preset ultrafast -x265-params log-level=0:vui-timing-info=0 in.h265 -f mjpeg in.mjpeg timed.h264");
  for (const char* input : {"in.h265", "in.mjpeg"}) {
    SCOPED_TRACE(input);
    convert(input, "out.mp4");
    EXPECT_TRUE(warned("input.frame_rate"));
    EXPECT_EQ(convert(input, "out.mp4", "", R"("frame_rate": 15)").outputs[0].frames, 30);
    EXPECT_TRUE(no_warnings());
    EXPECT_NEAR(number(probe_stream(out()), "duration"), 2, 1e-6);
  }
  convert("timed.h264", "out.mp4");
  EXPECT_TRUE(no_warnings());
  EXPECT_NEAR(number(probe_stream(out()), "duration"), 2, 1e-4);
}

TEST_F(FrameRate, AWrongOneIsReplacedAndTheAudioLeftAlone) {
  make_numbered_clip(dir_ / "in.mp4", {.frames = 200, .audio = true});
  make("-i in.mp4 in.y4m -c copy in.ts -c copy in.mkv");
  for (const char* input : {"in.mp4", "in.mkv", "in.ts", "in.y4m"}) {
    SCOPED_TRACE(input);
    convert(input, "out.mp4", "", R"("frame_rate": 40, "start": 3)");
    EXPECT_TRUE(no_warnings());
    EXPECT_EQ(read_numbers(out()), numbers_up_to(80, 120));
    expect_even_times(40);
    EXPECT_NEAR(number(probe(out())["format"], "duration"), input == std::string("in.y4m") ? 2 : 5, 0.06);
  }
}

}  // namespace

}  // namespace stretchd::test
