#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using namespace std::string_view_literals;

class Shape : public JobTest {
 protected:
  /// Checks where the picture lies inside the bars. The input must be white.
  void expect_picture_at(gpu::Rect expected, int slack = 0) {
    EXPECT_TRUE(near(lit_area(frames().at(0)), expected, slack));
    EXPECT_TRUE(near(dest(), expected, slack));
  }

  /// Compares with the source as ffmpeg turns it upright.
  void expect_upright(const std::string& input, const std::string& filter, gpu::Size size) {
    convert(input, "out.y4m");
    ASSERT_EQ(report_.outputs[0].size, size);
    const std::vector<Picture> ours = frames();
    const std::vector<Picture> expected = decode_frames(dir_ / input, {.filter = filter, .size = size});
    EXPECT_EQ(psnr(ours.front()[0], expected.front()[0]), 100);
    EXPECT_EQ(psnr(ours.back()[0], expected.back()[0]), 100);
  }
};

TEST_F(Shape, AnamorphicPalFillsAWideTarget) {
  make_from("color=white:s=720x576:d=0.2", "-aspect 16:9 -c:v mpeg2video in.mpg");
  convert("in.mpg");
  expect_picture_at({0, 0, 640, 360});
  EXPECT_EQ(probe_stream(out())["sample_aspect_ratio"], "1:1");
  EXPECT_EQ(convert("in.mpg", "own.y4m").outputs[0].size, (gpu::Size{1024, 576}));
}

TEST_F(Shape, TheContainersAspectOverrulesTheStreamsAndTheJobsOverrulesBoth) {
  make_from("color=white:s=320x180:d=0.2", "t.mp4");
  make("-i t.mp4 -c copy -aspect 4:3 in.mkv");
  convert("in.mkv");
  expect_picture_at({80, 0, 560, 360});
  convert("in.mkv", "out.mp4", kUsualSize, R"("aspect": "1:1")");
  expect_picture_at({140, 0, 500, 360});
}

TEST_F(Shape, NearlySquarePixelsLeaveNoBars) {
  make_from("color=white:s=720x406:d=0.2", "-vf setsar=406/405:max=1000 in.mp4");
  convert("in.mp4");
  expect_picture_at({0, 0, 640, 360});
}

TEST_F(Shape, AQuarterTurnInvertsThePixelAspectAndLeavesNoFlag) {
  for (const char* source : {"color=white:s=320x180:d=0.2", "color=white:s=240x180:d=0.2,setsar=4/3"}) {
    make_from(source, "t.mp4");
    make("-i t.mp4 -c copy -metadata:s:v rotate=90 in.mp4");
    convert("in.mp4");
    expect_picture_at({219, 0, 421, 360}, 1);
    EXPECT_FALSE(probe_stream(out()).contains("side_data_list"));
  }
}

TEST_F(Shape, AllEightDisplayMatricesComeOutUpright) {
  struct Case {
    std::array<int, 4> matrix;
    const char* filter;
  };
  make_from("testsrc2=s=64x48:d=0.08", "in.mp4");
  for (const Case& c : {Case{{1, 0, 0, 1}, "null"}, Case{{-1, 0, 0, 1}, "hflip"}, Case{{1, 0, 0, -1}, "vflip"},
                        Case{{-1, 0, 0, -1}, "hflip,vflip"}, Case{{0, 1, -1, 0}, "transpose=clock"},
                        Case{{0, -1, 1, 0}, "transpose=cclock"}, Case{{0, 1, 1, 0}, "transpose=cclock_flip"},
                        Case{{0, -1, -1, 0}, "transpose=clock_flip"}}) {
    SCOPED_TRACE(c.filter);
    constexpr std::array kOffsets{44, 48, 56, 60};
    for (int i = 0; i < 4; ++i) {
      patch("in.mp4", "tkhd", kOffsets[i], c.matrix[i] == 0 ? "\0\0"sv : c.matrix[i] == 1 ? "\0\1"sv : "\xff\xff"sv);
    }
    expect_upright("in.mp4", c.filter, c.matrix[0] == 0 ? gpu::Size{48, 64} : gpu::Size{64, 48});
  }
}

TEST_F(Shape, AMirrorInTheFirstFramesSeiHoldsForEveryFrameEvenAfterASeek) {
  make_from("testsrc2=s=64x48:d=5", "-g 25 -bsf:v h264_metadata=display_orientation=insert:flip=horizontal in.mp4");
  expect_upright("in.mp4", "hflip", {64, 48});
  const Picture last = frames().back();
  convert("in.mp4", "late.y4m", "", R"("start": 4.5)");
  EXPECT_EQ(psnr(frames().back()[0], last[0]), 100);
}

TEST_F(Shape, AnOddSizeIsCleanToItsLastRowAndColumnInEveryMode) {
  make_from("color=0x808080:s=322x182:d=0.08,format=yuv444p,crop=321:181", "-pix_fmt yuv420p -lossless 1 in.webm");
  for (const char* mode : {"letterbox", "stretch", "none"}) {
    SCOPED_TRACE(mode);
    convert("in.webm", "out.y4m", fmt::format(R"({}, "scaling": "{}")", kUsualSize, mode));
    const Picture frame = frames().at(0);
    EXPECT_TRUE(near(lit_area(frame), dest(), 0));
    EXPECT_NEAR(frame[0].mean(dest()), 126, 0.01);
    EXPECT_TRUE(frame[1].bounds_of_other_than(128, 0).empty());
  }
  EXPECT_EQ(convert("in.webm", "own.mp4").outputs[0].size, (gpu::Size{320, 180}));
  expect_picture_at({0, 0, 320, 180});
  EXPECT_EQ(convert("in.webm", "own.webm").outputs[0].size, (gpu::Size{321, 181}));
}

TEST_F(Shape, BarsAreEqualAndColourless) {
  make_from("color=white:s=270x480:d=0.2", "in.mp4");
  convert("in.mp4");
  const Picture frame = frames().at(0);
  EXPECT_NEAR(lit_area(frame).left, 640 - lit_area(frame).right, 2);
  EXPECT_NEAR(lit_area(frame).width(), 202.5, 2);
  EXPECT_TRUE(frame[1].bounds_of_other_than(128, 1).empty());
  EXPECT_TRUE(frame[2].bounds_of_other_than(128, 1).empty());
}

TEST_F(Shape, AChangeOfSizeAspectOrFormatIsRefittedOnThatVeryFrame) {
  const std::vector<std::pair<std::string, gpu::Rect>> parts{
      {"color=white:s=320x180:d=0.2", {0, 0, 640, 360}},
      {"color=white:s=180x320:d=0.2", {219, 0, 421, 360}},
      {"color=white:s=352x288:d=0.2,setdar=4/3", {80, 0, 560, 360}},
      {"color=white:s=352x288:d=0.2,setdar=16/9", {0, 0, 640, 360}},
      {"color=white:s=200x200:d=0.2,format=yuv444p10le", {140, 0, 500, 360}}};
  std::vector<std::string> names;
  for (const auto& part : parts) {
    names.push_back(fmt::format("{}.ts", names.size()));
    make_from(part.first, fmt::format("-c:v libx264 -bf 0 -output_ts_offset {} -mpegts_flags initial_discontinuity {}",
                                      0.2 * names.size(), names.back()));
  }
  join("in.ts", names);
  convert("in.ts");
  const std::vector<Picture> decoded = frames();
  ASSERT_EQ(decoded.size(), 25);
  for (std::size_t i = 0; i < 25; ++i) EXPECT_TRUE(near(lit_area(decoded[i]), parts[i / 5].second, 1)) << i;
  EXPECT_TRUE(no_warnings());
}

TEST_F(Shape, AMatroskaCropIsAppliedWithoutDistortion) {
  // The crop elements take the place of the Colour element, which is as long.
  constexpr std::string_view kCrop = "\x54\xbb\x81\x14\x54\xaa\x84\0\0\0\x14"sv;
  make_from("color=white:s=320x140:d=0.2,pad=320:180:0:20:red", "-write_crc32 0 -chroma_sample_location left t.mkv");
  join("plain.mkv", {"t.mkv"});
  patch("plain.mkv", "\x55\xb0\x88", 0, kCrop);
  // Here the display size is that of the cropped frame, as mkvmerge writes it.
  make("-i t.mkv -c copy -write_crc32 0 -aspect 320:140 sized.mkv");
  patch("sized.mkv", "\x55\xb0\x88", 0, kCrop);
  for (const char* input : {"plain.mkv", "sized.mkv"}) {
    SCOPED_TRACE(input);
    convert(input);
    expect_picture_at({0, 40, 640, 320});
    EXPECT_TRUE(frames().at(0)[2].bounds_of_other_than(128, 8).empty());
  }
}

TEST_F(Shape, ACleanApertureIsAppliedUnlessItCropsOnlyAThinBorder) {
  // ffmpeg gives uncompressed QuickTime a clean aperture that covers the whole frame, which the test overwrites.
  make_from("color=white:s=160x120:d=0.2,pad=200:160:10:30:red",
            "-f lavfi -i sine=d=0.2 -map 1 -map 0 -c:v rawvideo -pix_fmt uyvy422 in.mov");
  const auto size_with = [&](std::array<int, 8> fractions) {
    std::string bytes;
    for (const int term : fractions) {
      for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(term >> shift);
    }
    patch("in.mov", "clap", 4, bytes);
    return convert("in.mov", "out.y4m").outputs[0].size;
  };
  EXPECT_EQ(size_with({320, 2, 120, 1, -10, 1, 20, 2}), (gpu::Size{160, 120}));
  EXPECT_TRUE(frames().at(0)[2].bounds_of_other_than(128, 8).empty());
  EXPECT_EQ(size_with({196, 1, 158, 1, 0, 1, 0, 1}), (gpu::Size{200, 160}));
  EXPECT_EQ(size_with({160, 1, 120, 1, 900, 1, 0, 1}), (gpu::Size{200, 160}));
  EXPECT_EQ(size_with({160, 0, 120, 1, 0, 1, 0, 1}), (gpu::Size{200, 160}));
}

/// How much neighbouring rows differ, which is what combing is.
double combing(const Samples& luma) {
  double sum = 0;
  for (int y = 1; y < luma.size.height; ++y) {
    for (int x = 0; x < luma.size.width; ++x) sum += std::abs(luma.at(x, y) - luma.at(x, y - 1));
  }
  return sum / luma.values.size();
}

class Interlace : public JobTest {
 protected:
  /// An upright white bar that moves eight pixels with each field.
  static std::string moving_bar(const std::string& scan) {
    return R"(color=s=192x64:r=50:d=0.4,format=yuv420p,geq=lum=16+219*between(X-8*N\,0\,15):cb=128:cr=128,)"
           "interlace=lowpass=0:scan=" +
           scan;
  }

  void expect_each_frames_first_field(const std::string& pixel_format = "yuv420p") {
    const std::vector<Picture> decoded = frames(pixel_format);
    ASSERT_EQ(decoded.size(), 10);
    for (int i = 1; i < 9; ++i) {
      EXPECT_LT(combing(decoded[i][0]), 1) << i;
      EXPECT_TRUE(near(decoded[i][0].bounds_of_other_than(16, 110), {16 * i, 0, 16 * i + 16, 64}, 1)) << i;
    }
  }
};

TEST_F(Interlace, EitherFieldOrderGivesOneProgressiveFramePerFrame) {
  for (const int top : {1, 0}) {
    make_from(moving_bar(top == 1 ? "tff" : "bff"), fmt::format("-flags +ildct+ilme -top {} -q:v 1 in.ts", top));
    convert("in.ts", "out.mp4");
    expect_each_frames_first_field();
    EXPECT_EQ(probe_stream(out())["field_order"], "progressive");
  }
  convert("in.ts", "out.y4m", "", R"("deinterlace": "off")");
  EXPECT_GT(combing(frames().at(4)[0]), 10);
}

TEST_F(Interlace, UnflaggedFieldsAreLeftAloneUnlessTheJobSaysSo) {
  make_from(moving_bar("tff"), "-pix_fmt uyvy422 -f rawvideo in.yuv");
  const std::string raw = R"("raw": {"width": 192, "height": 64, "pixel_format": "uyvy422"})";
  convert("in.yuv", "out.yuv", "", raw);
  EXPECT_TRUE(read_file(out()) == read_file(dir_ / "in.yuv"));
  convert("in.yuv", "out.y4m", "", raw + R"(, "deinterlace": "on")");
  expect_each_frames_first_field("yuv422p");
}

}  // namespace
}  // namespace stretchd::test
