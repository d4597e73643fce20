#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using Reframing = JobTest;

TEST_F(Reframing, FillShowsWhatLiesAroundTheFocus) {
  make_from("testsrc2=s=320x180:d=0.08", "in.y4m");
  for (const auto& [focus, left] : {std::pair{"0.5", 70}, {"0", 0}, {"0.625", 110}, {"1", 140}}) {
    convert("in.y4m", "out.y4m", fmt::format(R"("aspect": "1:1", "scaling": "fill", "focus": {{"x": {}}})", focus));
    EXPECT_EQ(report_.outputs[0].placement.source, (gpu::Rect{left, 0, left + 180, 180}));
    const Picture expected =
        decode_frames(dir_ / "in.y4m", {.filter = fmt::format("crop=180:180:{}:0", left), .size = {180, 180}})[0];
    const Picture ours = frames()[0];
    for (int plane = 0; plane < 3; ++plane) EXPECT_EQ(psnr(ours[plane], expected[plane]), 100) << focus;
  }
}

TEST_F(Reframing, WithoutUpscalingASmallVideoKeepsItsSize) {
  make_from("color=white:s=160x90:d=0.08", "in.y4m");
  convert("in.y4m", "out.y4m", R"("width": 640, "height": 362, "upscale": false)");
  EXPECT_EQ(lit_area(frames()[0]), (gpu::Rect{240, 136, 400, 226}));
  // With only one dimension given, the output keeps the source's aspect ratio, so there are no bars.
  EXPECT_EQ(convert("in.y4m", "out.y4m", R"("height": 720, "upscale": false)").outputs[0].size, (gpu::Size{160, 90}));
  EXPECT_EQ(convert("in.y4m", "out.y4m", R"("height": 36, "upscale": false)").outputs[0].size, (gpu::Size{64, 36}));
  EXPECT_EQ(lit_area(frames()[0]), (gpu::Rect{0, 0, 64, 36}));
}

TEST_F(Reframing, ABlurredBackgroundIsTheMiddleOfTheFrameDimmed) {
  // Red at the sides, which a tall target crops; white over blue in the middle.
  make_from("color=red:s=320x180:d=0.08,drawbox=100:0:120:90:white:fill,drawbox=100:90:120:90:blue:fill", "in.y4m");
  convert("in.y4m", "out.y4m", R"("aspect": "9:16", "background": "Blur")");
  const Picture frame = frames()[0];
  // 85% of the way from black to white (235, 128, 128), and to BT.601's blue (41, 240, 110).
  EXPECT_NEAR(frame[0].mean({0, 0, 180, 80}), 202, 1);
  EXPECT_NEAR(frame[2].mean({0, 0, 90, 40}), 128, 1);
  EXPECT_NEAR(frame[0].mean({0, 240, 180, 320}), 37, 1);
  EXPECT_NEAR(frame[1].mean({0, 120, 90, 160}), 223, 1);
  EXPECT_NEAR(frame[0].at(90, 125), 235, 1);
}

}  // namespace
}  // namespace stretchd::test
