#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <thread>

#include "pipeline/codec/capabilities.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

class Job : public JobTest {
 protected:
  /// Grey frames, made without starting a program.
  void write_y4m(const std::string& name, gpu::Size size, int count) const {
    std::string bytes = fmt::format("YUV4MPEG2 W{} H{} F25:1 Ip A1:1 C420mpeg2\n", size.width, size.height);
    for (int i = 0; i < count; ++i) bytes += "FRAME\n" + std::string(size.width * size.height * 3 / 2, '\x80');
    write_file(dir_ / name, bytes);
  }
};

TEST_F(Job, EachContainerGetsItsUsualCodecs) {
  struct Case {
    const char* name;
    const char* format;
    const char* video;
    const char* audio;
  };
  make_from("testsrc2=s=160x90:d=0.4", "-f lavfi -i sine=d=0.4 -c:a pcm_alaw -c:v ffv1 in.mkv");
  const Picture source = decode_frames(dir_ / "in.mkv").back();
  for (const Case& c : {Case{"out.MP4", "mp4", "h264", "aac"}, Case{"out.mov", "mov", "h264", "aac"},
                        Case{"out.mkv", "matroska", "h264", "aac"}, Case{"out.webm", "webm", "vp9", "opus"},
                        Case{"out.ts", "mpegts", "h264", "aac"}, Case{"out.flv", "flv", "h264", "aac"}}) {
    SCOPED_TRACE(c.name);
    const pipeline::OutputReport output = convert("in.mkv", c.name).outputs.at(0);
    const nlohmann::json file = probe(out());
    EXPECT_TRUE(says(file["format"]["format_name"], c.format));
    EXPECT_EQ(file["streams"][0]["codec_name"], c.video);
    EXPECT_EQ(file["streams"][1]["codec_name"], c.audio);
    EXPECT_EQ(output.bytes, std::filesystem::file_size(out()));
    const std::vector<Picture> decoded = frames();
    EXPECT_EQ(output.frames, 10);
    ASSERT_EQ(decoded.size(), 10);
    EXPECT_GT(psnr(decoded.back()[0], source[0]), 28);
  }
  const std::string mp4 = read_file(dir_ / "out.MP4");
  EXPECT_LT(mp4.find("moov"), mp4.find("mdat"));
  convert("in.mkv", "out.bin", R"("format": "mpegts")");
  EXPECT_EQ(probe(out())["format"]["format_name"], "mpegts");
}

TEST_F(Job, EveryCodecAndNamedEncoderReproducesTheVideo) {
  make_from("testsrc2=s=160x90:d=0.12", "-c:v ffv1 -colorspace bt709 in.mkv");
  const Picture source = decode_frames(dir_ / "in.mkv").back();
  for (const auto& c :
       {std::pair(R"("codec": "hevc")", "hevc"), std::pair(R"("codec": "av1")", "av1"),
        std::pair(R"("codec": "av1", "pixel_format": "yuv444p")", "av1"),
        std::pair(R"("codec": "vp9", "speed": "medium")", "vp9"), std::pair(R"("codec": "prores")", "prores"),
        std::pair(R"("codec": "ffv1")", "ffv1"), std::pair(R"("codec": "raw")", "rawvideo"),
        std::pair(R"("encoder": "mpeg4", "bitrate": 900000)", "mpeg4"), std::pair(R"("encoder": "libvpx")", "vp8")}) {
    SCOPED_TRACE(c.first);
    convert("in.mkv", "out.mkv", fmt::format(R"("video": {{{}}})", c.first));
    EXPECT_EQ(probe_stream(out())["codec_name"], c.second);
    EXPECT_GT(psnr(frames().at(2)[0], source[0]), says(c.first, "ffv1") || says(c.first, "raw") ? 99 : 26);
  }
  EXPECT_EQ(convert("in.mkv", "odd.mkv", R"("width": 33, "height": 17, "video": {"codec": "av1"})").outputs[0].frames,
            3);
}

TEST_F(Job, QualitySpeedAndKeyframesReachTheEncoder) {
  make_clip(dir_ / "in.y4m", {.frames = 60});
  const auto x264_settings = [&](const std::string& video) {
    return read_file(convert("in.y4m", "out.mp4", video).outputs[0].url);
  };
  EXPECT_NE(x264_settings("").find(" crf=23.0 "), std::string::npos);
  EXPECT_NE(x264_settings("").find(" subme=2 "), std::string::npos);
  EXPECT_NE(x264_settings(R"("video": {"crf": 30.5})").find(" crf=30.5 "), std::string::npos);
  EXPECT_NE(x264_settings(R"("video": {"speed": "slow"})").find(" subme=8 "), std::string::npos);
  EXPECT_NE(x264_settings(R"("video": {"bitrate": 150000})").find(" bitrate=150 "), std::string::npos);

  for (const char* codec : {"h264", "hevc", "vp9", "av1"}) {
    convert("in.y4m", "out.mkv", fmt::format(R"("video": {{"codec": "{}", "keyframe_interval": 0.8}})", codec));
    std::vector<double> keyframes;
    for (const auto& frame : probe_frames(out())) {
      if (frame["key_frame"] == 1) keyframes.push_back(number(frame, "pts_time"));
    }
    EXPECT_EQ(keyframes, (std::vector{0.0, 0.8, 1.6})) << codec;
  }
}

TEST_F(Job, RawInputOfEachFormatIsScaledAndCanComeOutUnchanged) {
  const std::array kFormats{"yuv420p", "yuv422p", "yuv444p",     "nv12", "yuyv422",
                            "uyvy422", "p010le",  "yuv420p10le", "bgr0"};
  std::string outputs;
  for (const char* format : kFormats) outputs += fmt::format("-pix_fmt {0} -f rawvideo {0}.yuv ", format);
  make_from("testsrc2=s=64x48:d=0.08", outputs + "-vf scale=128:96 expected.y4m");
  const Picture expected = decode_frames(dir_ / "expected.y4m").at(1);
  for (const std::string format : kFormats) {
    SCOPED_TRACE(format);
    const std::string raw =
        fmt::format(R"("raw": {{"width": 64, "height": 48, "pixel_format": "{}", "frame_rate": 50}})", format);
    convert(format + ".yuv", "out.yuv", "", raw);
    EXPECT_TRUE(read_file(out()) == read_file(dir_ / (format + ".yuv")));
    convert(format + ".yuv", "out.y4m", R"("width": 128, "video": {"pixel_format": "yuv420p"})", raw);
    EXPECT_TRUE(read_file(out()).starts_with("YUV4MPEG2 W128 H96 F50:1 Ip A1:1 "));
    EXPECT_GT(psnr(frames().at(1)[0], expected[0]), 30);
  }
}

TEST_F(Job, TheSizeFollowsFromWhatIsGiven) {
  write_y4m("in.y4m", {320, 180}, 1);
  const auto size_for = [&](const std::string& keys) { return convert("in.y4m", "out.mp4", keys).outputs[0].size; };
  EXPECT_EQ(size_for(""), (gpu::Size{320, 180}));
  EXPECT_EQ(size_for(R"("height": 90)"), (gpu::Size{160, 90}));
  EXPECT_EQ(size_for(R"("aspect": "9:16")"), (gpu::Size{180, 320}));
  EXPECT_EQ(size_for(R"("aspect": "2.39:1")"), (gpu::Size{430, 180}));
  EXPECT_EQ(size_for(R"("width": 100, "aspect": "4:5")"), (gpu::Size{100, 124}));
  EXPECT_EQ(size_for(R"("width": 64, "source_rect": {"left": 10, "top": 10, "right": 110, "bottom": 60})"),
            (gpu::Size{64, 32}));
  EXPECT_EQ(report_.outputs[0].placement.source, (gpu::Rect{10, 10, 110, 60}));
  // 101.25 rows round to 102, and that must not leave a bar.
  EXPECT_EQ(size_for(R"("width": 180)"), (gpu::Size{180, 102}));
  EXPECT_TRUE(near(lit_area(frames().at(0)), {0, 0, 180, 102}, 0));
}

TEST_F(Job, SeveralOutputsEqualSeparateJobs) {
  make_clip(dir_ / "in.mp4", {.audio = true});
  const std::string wide = R"("width": 200, "height": 80, "background": "#204080")";
  const std::string tall =
      R"("aspect": "9:16", "scaling": "stretch", "filter": "lanczos", "video": {"codec": "prores"})";
  convert("in.mp4", "wide.y4m", wide);
  convert("in.mp4", "tall.mov", tall);
  run_document(fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}", {}}}, {{"url": "{}", {}}}]}})",
                           dir_ / "in.mp4", dir_ / "a.y4m", wide, dir_ / "b.mov", tall));
  EXPECT_TRUE(read_file(dir_ / "a.y4m") == read_file(dir_ / "wide.y4m"));
  EXPECT_TRUE(read_file(dir_ / "b.mov") == read_file(dir_ / "tall.mov"));
  options_.threads = 1;
  convert("in.mp4", "one.y4m", wide);
  EXPECT_TRUE(read_file(out()) == read_file(dir_ / "wide.y4m"));
}

TEST_F(Job, ABadOutputIsRefusedWithItsPointerAndWhatToChange) {
  struct Case {
    const char* output;
    const char* keys;
    const char* code;
    const char* pointer;
    const char* words;
  };
  write_y4m("in.y4m", {64, 48}, 1);
  for (const Case& c : {
           Case{"a.mp4", R"("width": 641, "height": 360)", "unsupported_size", "/width", "640 and 642"},
           Case{"a.mp4", R"("height": 1)", "unsupported_size", "/height", "is 2"},
           Case{"a.mp4", R"("width": 641, "height": 361)", "unsupported_size", "/width", "640x360 and 642x362"},
           Case{"a.mp4", R"("source_rect": {"left": 0, "top": 0, "right": 65, "bottom": 8})", "rect_outside_picture",
                "/source_rect", "64x48"},
           Case{"a.mp4", R"("dest_rect": {"left": 0, "top": 0, "right": 8, "bottom": 49})", "rect_outside_picture",
                "/dest_rect", "64x48"},
           Case{"a.xyz", "", "unknown_format", "/url", ".mkv"},
           Case{"a", "", "unknown_format", "/url", "no extension"},
           Case{"a.mp4", R"("format": "gif")", "unknown_format", "/format", "mpegts"},
           Case{"a.webm", R"("video": {"codec": "h264"})", "unsupported_codec", "/video/codec", "vp9"},
           Case{"a.webm", R"("video": {"encoder": "libx264"})", "unsupported_codec", "/video/encoder", "vp9"},
           Case{"a.webm", R"("audio": {"codec": "aac"})", "unsupported_codec", "/audio/codec", "opus"},
           Case{"a.mp4", R"("video": {"encoder": "x264"})", "unknown_encoder", "/video/encoder", "x264"},
           Case{"a.mp4", R"("video": {"encoder": "libx264", "codec": "hevc"})", "invalid_value", "/video/encoder",
                "hevc"},
           Case{"a.mp4", R"("video": {"pixel_format": "yuv421p"})", "invalid_value", "/video/pixel_format", "yuv420p"},
           Case{"a.mp4", R"("video": {"pixel_format": "yuyv422"})", "unsupported_codec", "/video/pixel_format",
                "yuv420p"},
           Case{"a.y4m", R"("video": {"pixel_format": "nv12"})", "unsupported_codec", "/video/pixel_format", "planar"},
           Case{"a.mp4", R"("video": {"crf": 52})", "invalid_value", "/video/crf", "51"},
           Case{"a.y4m", R"("video": {"crf": 20})", "invalid_value", "/video/crf", "no crf"},
       }) {
    SCOPED_TRACE(c.keys);
    const Error error = refusal("in.y4m", c.output, c.keys);
    EXPECT_EQ(error.kind().code, c.code);
    EXPECT_EQ(error.pointer(), std::string("/outputs/0") + c.pointer);
    EXPECT_TRUE(says(error.what(), c.words));
  }
}

TEST_F(Job, ABadInputIsRefused) {
  make(
      "-f lavfi -i sine=d=0.2 -f lavfi -i color=s=64x64:d=0.04 -map 0 -map 1 -c:v png -disposition:v attached_pic "
      "song.mp3");
  const Error song = refusal("song.mp3", "out.mp4");
  EXPECT_EQ(song.kind().code, "input_has_no_video");
  EXPECT_TRUE(says(song.what(), "only audio"));

  write_file(dir_ / "in.yuv", std::string(100, 'x'));
  const Error partial = refusal("in.yuv", "out.mp4", "", R"("raw": {"width": 8, "height": 8})");
  EXPECT_EQ(partial.kind().code, "raw_size_mismatch");
  EXPECT_EQ(partial.pointer(), "/input/raw");
  EXPECT_TRUE(says(partial.what(), "96 bytes"));
  EXPECT_EQ(refusal("in.yuv", "out.mp4").pointer(), "/input/raw");
  EXPECT_EQ(refusal("in.yuv", "out.mp4", "", R"("raw": {"width": 8, "height": 8, "pixel_format": "yv21"})").pointer(),
            "/input/raw/pixel_format");
}

TEST_F(Job, ThePixelLimitHoldsForInputsOutputsAndLaterFrames) {
  make_from("testsrc2=s=64x48:d=0.2", "-c:v libx264 small.ts -s 1280x720 -c:v libx264 -preset ultrafast large.ts");
  join("growing.ts", {"small.ts", "large.ts"});
  write_file(dir_ / "huge.y4m", "YUV4MPEG2 W15000 H15000 F25:1\nFRAME\n");
  options_.max_pixels = 64 * 48;
  EXPECT_EQ(convert("small.ts", "fits.mp4").outputs[0].frames, 5);
  for (const char* input : {"large.ts", "growing.ts", "huge.y4m"}) {
    EXPECT_EQ(refusal(input, "out.mp4", R"("width": 32)").kind().code, "picture_too_large") << input;
  }
  EXPECT_EQ(refusal("small.ts", "out.mp4", R"("width": 66)").kind().code, "picture_too_large");
}

TEST_F(Job, ProgressRisesToTheEndAndFinishingComesBeforeTheCommit) {
  write_y4m("in.y4m", {64, 48}, 200);
  std::vector<pipeline::Progress> seen;
  options_.on_progress = [&](const pipeline::Progress& progress) { seen.push_back(progress); };
  options_.on_finishing = [&](const pipeline::Report& report) {
    EXPECT_EQ(report.outputs.at(0).frames, 200);
    EXPECT_FALSE(std::filesystem::exists(report.outputs[0].url));
  };
  convert("in.y4m");
  EXPECT_TRUE(
      std::is_sorted(seen.begin(), seen.end(), [](const auto& a, const auto& b) { return a.fraction < b.fraction; }));
  for (const pipeline::Progress& progress : seen) {
    EXPECT_NEAR(progress.fraction.value_or(0), progress.frames / 200.0, 0.002);
  }
  EXPECT_EQ(seen.back().fraction, 1);
}

TEST_F(Job, ACancelAtAnyPointLeavesTheOldFileAlone) {
  write_y4m("in.y4m", {64, 48}, 1);
  write_file(dir_ / "out.mp4", "old");
  options_.on_finishing = [](const pipeline::Report&) { throw Error(kCanceled, "at the last moment"); };
  EXPECT_EQ(refusal("in.y4m", "out.mp4").kind().code, "canceled");

  // One frame that stays up for 44 hours, at 25 frames a second: this ends only by being cancelled.
  write_file(dir_ / "endless.y4m", "YUV4MPEG2 W2 H2 F1:160000\nFRAME\nabcdef");
  std::stop_source stop;
  int reports = 0;
  options_.stop = stop.get_token();
  options_.on_progress = [&](const pipeline::Progress&) {
    if (++reports == 2) stop.request_stop();
  };
  options_.on_finishing = nullptr;
  EXPECT_EQ(refusal("endless.y4m", "out.mp4", R"("width": 64, "video": {"frame_rate": 25})").kind().code, "canceled");
  EXPECT_EQ(read_file(dir_ / "out.mp4"), "old");
}

TEST(Capabilities, ListWhatTheJobDocumentCanAskFor) {
  const pipeline::codec::Capabilities found = pipeline::codec::capabilities();
  EXPECT_EQ(found.video_codecs, (std::vector<std::string>{"h264", "hevc", "av1", "vp9", "prores", "ffv1", "raw"}));
  EXPECT_EQ(found.audio_codecs, (std::vector<std::string>{"aac", "opus", "flac"}));
  EXPECT_TRUE(says(ffmpeg("-version"), found.ffmpeg_version));
}

TEST_F(Job, AReaderMayWaitForTheHeaderOfOnePipeBeforeItOpensTheNext) {
  make_clip(dir_ / "in.mp4", {.frames = 1});
  config::Job job{.input = {.url = dir_ / "in.mp4"}};
  for (const char* name : {"first", "second"}) {
    ASSERT_EQ(::mkfifo((dir_ / name).c_str(), 0600), 0);
    job.outputs.push_back({.url = dir_ / name, .format = "y4m", .width = 16, .height = 16});
  }
  std::string headers;
  std::jthread reader([&] {
    headers = run_shell(
                  "exec 3<first; read -r a <&3; exec 4<second; read -r b <&4; cat <&3 >/dev/null; cat <&4 >/dev/null; "
                  "echo $a $b",
                  {.folder = dir_.path()})
                  .out;
  });
  pipeline::jobs::run_job(job, options_);
  reader.join();
  EXPECT_TRUE(headers.starts_with("YUV4MPEG2 W16 H16") && headers.rfind("YUV4MPEG2 W16 H16") > 0) << headers;
}

}  // namespace
}  // namespace stretchd::test
