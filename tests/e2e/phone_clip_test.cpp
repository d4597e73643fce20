#include <gtest/gtest.h>

#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

constexpr int kWidth = 640;
constexpr int kHeight = 480;
constexpr int kFrames = 41;

/// What one scaling mode makes of the 1920x1080 clip in a 640x480 target, worked out from DXGI's description.
struct Mode {
  const char* name;
  gpu::Rect source;
  gpu::Rect dest;
  const char* reference;  ///< The equivalent ffmpeg filter chain, which scales with zimg's Catmull-Rom cubic.
};

json rect_json(gpu::Rect r) { return {{"left", r.left}, {"top", r.top}, {"right", r.right}, {"bottom", r.bottom}}; }

class PhoneClip : public testing::TestWithParam<Mode> {
 protected:
  static void expect_timing_and_audio(const std::string& path) {
    const std::vector<double> source_times = frame_times(phone_clip());
    const std::vector<double> times = frame_times(path);
    ASSERT_EQ(times.size(), kFrames);
    for (int i = 0; i < kFrames; ++i) EXPECT_NEAR(times[i], source_times[i], 0.0001) << "frame " << i;

    const std::vector<float> audio = decode_audio(path);
    EXPECT_GT(loudness(audio, 0, 1), 0);
    EXPECT_TRUE(audio == decode_audio(phone_clip())) << "AAC is copied, so every sample is the same";
    EXPECT_NEAR(std::stod(probe_stream(path, "a:0")["start_time"].get<std::string>()),
                std::stod(probe_stream(phone_clip(), "a:0")["start_time"].get<std::string>()), 0.001);
  }

  static void expect_frames(const std::string& path, double min_psnr, const std::vector<Picture>& reference) {
    const std::vector<Picture> frames = decode_frames(path);
    ASSERT_EQ(frames.size(), reference.size());
    ASSERT_EQ(frames[0][0].size, (gpu::Size{kWidth, kHeight}));
    for (std::size_t i = 0; i < frames.size(); ++i) {
      for (int plane = 0; plane < 3; ++plane) {
        EXPECT_GT(psnr(frames[i][plane], reference[i][plane]), min_psnr)
            << path << ", frame " << i << ", plane " << plane;
      }
    }
  }
};

TEST_P(PhoneClip, GoesInOverHttpAndComesOutReshapedWithItsAudio) {
  const Mode& mode = GetParam();
  const Daemon daemon;
  ASSERT_EQ(daemon.request("PUT", "/v1/media/clips/phone.mp4", read_file(phone_clip())).status, 201);
  json document{{"input", {{"url", "clips/phone.mp4"}}}};
  for (const char* url : {"out/usual.mp4", "out/exact.mkv"}) {
    document["outputs"].push_back({{"url", url}, {"width", kWidth}, {"height", kHeight}, {"scaling", mode.name}});
  }
  document["outputs"][1]["video"] = {{"codec", "ffv1"}};

  const json job = daemon.run(document);
  ASSERT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["outputs"][0]["frames"], kFrames);
  EXPECT_EQ(job["outputs"][0]["source_rect"], rect_json(mode.source));
  EXPECT_EQ(job["outputs"][0]["dest_rect"], rect_json(mode.dest));

  const std::string usual = daemon.folder() + "/downloaded.mp4";
  write_file(usual, daemon.request("GET", "/v1/media/out/usual.mp4").body);
  const json stream = probe_stream(usual);
  EXPECT_EQ(stream["codec_name"], "h264");
  EXPECT_EQ(stream["sample_aspect_ratio"], "1:1");
  expect_timing_and_audio(usual);

  const std::string exact = daemon.media("out/exact.mkv");
  const Picture first = decode_frames(exact, {.max_frames = 1}).at(0);
  EXPECT_EQ(first[0].bounds_of_other_than(16, 0), mode.dest);
  const auto reference = decode_frames(phone_clip(), {.filter = mode.reference, .size = {kWidth, kHeight}});
  expect_frames(exact, 55, reference);
  expect_frames(usual, 35, reference);
}

INSTANTIATE_TEST_SUITE_P(Dxgi, PhoneClip,
                         testing::Values(Mode{"letterbox",
                                              {0, 0, 1920, 1080},
                                              {0, 60, 640, 420},
                                              "zscale=640:360:filter=bicubic:param_a=0:param_b=0.5,pad=640:480:0:60"},
                                         Mode{"stretch",
                                              {0, 0, 1920, 1080},
                                              {0, 0, 640, 480},
                                              "zscale=640:480:filter=bicubic:param_a=0:param_b=0.5"},
                                         Mode{"none", {0, 0, 640, 480}, {0, 0, 640, 480}, "crop=640:480:0:0"}),
                         [](const auto& info) { return std::string(info.param.name); });

}  // namespace
}  // namespace stretchd::test
