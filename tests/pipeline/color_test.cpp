#include <fmt/core.h>

#include <cmath>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

constexpr const char* kMasteringDisplay = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)";

class Color : public JobTest {
 protected:
  /// Matrix, primaries, transfer and range of the last output.
  [[nodiscard]] std::string tags() const {
    const nlohmann::json stream = probe_stream(out());
    return fmt::format("{} {} {} {}", stream.value("color_space", "-"), stream.value("color_primaries", "-"),
                       stream.value("color_transfer", "-"), stream.value("color_range", "-"));
  }

  /// Checks the mean colour of `area` in the last output's first frame, which ffmpeg converts to RGB by its tags.
  void expect_rgb(gpu::Rect area, std::array<int, 3> expected, int slack) const {
    const Picture frame = decode_frames(out(), {.pixel_format = "rgb24",
                                                .filter = "scale=flags=accurate_rnd+full_chroma_int",
                                                .max_frames = 1,
                                                .size = report_.outputs[0].size})
                              .at(0);
    for (int channel = 0; channel < 3; ++channel) EXPECT_NEAR(frame[channel].mean(area), expected[channel], slack);
  }

  /// Stripes of black, a shadow, a brown and white, 32 pixels each, as zimg puts them into HDR with white at 203 nits.
  void make_hdr(const std::string& transfer, const std::string& name) const {
    make_from(
        "color=black:s=128x64:d=0.12,format=rgb24,drawbox=32:0:32:64:0x505050:fill,drawbox=64:0:32:64:0xA06040:fill,"
        "drawbox=96:0:32:64:white:fill,format=gbrp",
        fmt::format("-vf zscale=tin=709:pin=709:m=2020_ncl:t={0}:p=2020:npl=203:r=tv,format=yuv420p10le -c:v libx265 "
                    "-preset ultrafast -x265-params log-level=none:qp=4:master-display={1}:max-cll=1000,400 "
                    "-colorspace bt2020nc -color_primaries bt2020 -color_trc {0} {2}",
                    transfer, kMasteringDisplay, name));
  }
  static gpu::Rect stripe(int index) { return {32 * index + 8, 8, 32 * index + 24, 56}; }
};

TEST_F(Color, TagsThatOnlyTheContainerHoldsCount) {
  make_from("color=gray:s=64x64:d=0.12", "-pix_fmt yuv420p10le -c:v libx265 -x265-params log-level=none bare.mkv");
  for (const char* output : {"in.mkv", "-movflags write_colr in.mp4"}) {
    make(fmt::format("-i bare.mkv -c copy -colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084 {}",
                     output));
  }
  for (const char* input : {"in.mkv", "in.mp4"}) {
    convert(input, "out.mp4", R"("video": {"codec": "hevc"})");
    EXPECT_EQ(tags(), "bt2020nc bt2020 smpte2084 tv") << input;
  }
}

TEST_F(Color, BarsAreTrulyBlackAtEveryDepthAndRange) {
  struct Case {
    const char* format;
    int black;
    int neutral;
  };
  make_from("color=gray:s=120x120:d=0.08", "-pix_fmt yuv420p10le in.mkv");
  for (const Case& c : {Case{"yuv420p", 16, 128}, Case{"yuv420p10le", 64, 512}, Case{"yuvj420p", 0, 128},
                        Case{"yuv444p12le", 256, 2048}}) {
    SCOPED_TRACE(c.format);
    convert("in.mkv", "out.y4m", fmt::format(R"({}, "video": {{"pixel_format": "{}"}})", kUsualSize, c.format));
    const Picture frame = frames(c.format).at(0);
    EXPECT_TRUE(near(frame[0].bounds_of_other_than(c.black, 0), {140, 0, 500, 360}, 0));
    EXPECT_EQ(frame[1].at(0, 0), c.neutral);
  }
  convert("in.mkv");
  EXPECT_EQ(frames().at(0)[0].mean({0, 0, 120, 360}), 16);
}

TEST_F(Color, FullRangeBecomesLimitedInPixelsAndTag) {
  make_from("color=s=256x144:d=0.08,format=yuv420p,geq=lum=X:cb=128:cr=128,setrange=pc",
            "-color_range pc -qp 1 in.mp4");
  convert("in.mp4", "out.mp4", R"("video": {"crf": 1})");
  const Samples luma = frames().at(0)[0];
  for (const int x : {0, 64, 128, 255}) EXPECT_NEAR(luma.mean({x, 0, x + 1, 144}), 16 + x * 219.0 / 255, 1);
  EXPECT_TRUE(tags().ends_with(" tv"));
}

TEST_F(Color, UntaggedSdIsReadAsBt601AndConvertedForHd) {
  make_from("color=0xC02020:s=640x480:d=0.08,format=rgb24", "-vf scale=out_color_matrix=bt601,format=yuv420p in.mp4");
  convert("in.mp4");
  EXPECT_EQ(tags(), "smpte170m smpte170m smpte170m tv");
  expect_rgb({300, 100, 340, 200}, {0xc0, 0x20, 0x20}, 3);
  convert("in.mp4", "out.mp4", R"("width": 1280, "height": 720)");
  EXPECT_EQ(tags(), "bt709 bt709 bt709 tv");
  expect_rgb({600, 100, 640, 200}, {0xc0, 0x20, 0x20}, 3);
}

TEST_F(Color, WidePrimariesAreConvertedToBt709) {
  for (const char* primaries : {"bt2020", "smpte432"}) {
    SCOPED_TRACE(primaries);
    make_from("color=0xC04020:s=64x64:d=0.08,format=rgb24,format=gbrp",
              fmt::format("-vf zscale=tin=709:pin=709:m=709:t=709:p={0}:r=tv,format=yuv420p -qp 1 -colorspace bt709 "
                          "-color_primaries {0} -color_trc bt709 in.mp4",
                          primaries));
    convert("in.mp4", "out.mp4");
    EXPECT_EQ(tags(), "bt709 bt709 bt709 tv");
    expect_rgb({8, 8, 56, 56}, {0xc0, 0x40, 0x20}, 5);
  }
}

TEST_F(Color, Hdr10IsToneMappedForH264WithItsMidTonesIntact) {
  make_hdr("smpte2084", "in.mp4");
  convert("in.mp4", "out.mp4");
  EXPECT_EQ(tags(), "bt709 bt709 bt709 tv");
  EXPECT_EQ(probe_stream(out())["pix_fmt"], "yuv420p");
  EXPECT_FALSE(probe_stream(out()).contains("side_data_list"));
  expect_rgb(stripe(0), {0, 0, 0}, 2);
  expect_rgb(stripe(1), {0x50, 0x50, 0x50}, 3);
  expect_rgb(stripe(2), {0xa0, 0x60, 0x40}, 4);
  expect_rgb(stripe(3), {230, 230, 230}, 4);  // BT.2390 from 1000 nits puts 203 at 159.
}

TEST_F(Color, HlgIsToneMappedForH264) {
  // BT.2408's levels for 18% grey and diffuse white are 38% and 75%, which show at 26 and 203 nits.
  make_from(R"(color=s=64x64:d=0.08,format=yuv420p10le,geq=lum=64+876*if(lt(X\,32)\,0.38\,0.75):cb=512:cr=512)",
            "-c:v ffv1 -colorspace bt2020nc -color_primaries bt2020 -color_trc arib-std-b67 -color_range tv in.mkv");
  convert("in.mkv", "out.mp4");
  EXPECT_EQ(tags(), "bt709 bt709 bt709 tv");
  expect_rgb(stripe(0), {108, 108, 108}, 3);
  expect_rgb(stripe(1), {230, 230, 230}, 4);
}

TEST_F(Color, HdrIsKeptByTheCodecsThatHoldIt) {
  for (const char* transfer : {"smpte2084", "arib-std-b67"}) {
    make_hdr(transfer, "in.mp4");
    const Samples source = decode_frames(dir_ / "in.mp4", {.pixel_format = "yuv420p10le", .size = {128, 64}}).at(0)[0];
    for (const auto& target : {std::pair("hevc", "out.mp4"), std::pair("av1", "out.mkv"), std::pair("vp9", "out.webm"),
                               std::pair("prores", "out.mov")}) {
      SCOPED_TRACE(target.first);
      convert("in.mp4", target.second, fmt::format(R"("video": {{"codec": "{}"}})", target.first));
      const nlohmann::json stream = probe_stream(out());
      EXPECT_EQ(stream["color_transfer"], transfer);
      EXPECT_EQ(stream["color_primaries"], "bt2020");
      EXPECT_EQ(stream["color_space"], "bt2020nc");
      EXPECT_TRUE(says(stream["pix_fmt"], "p10le"));
      EXPECT_TRUE(says(stream.dump(), R"("max_content":1000)"));
      EXPECT_TRUE(says(stream.dump(), "Mastering display metadata"));
      EXPECT_NEAR(frames(stream["pix_fmt"]).at(0)[0].mean(stripe(3)), source.mean(stripe(3)), 4);
    }
  }
}

TEST_F(Color, OneJobCanKeepHdrInOneOutputAndNotInAnother) {
  make_hdr("smpte2084", "in.mp4");
  run_document(fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [
      {{"url": "{}", "width": 256, "height": 64, "background": "#ffffff", "video": {{"hdr": "keep"}}}},
      {{"url": "{}", "video": {{"codec": "hevc", "hdr": "tonemap"}}}}]}})",
                           dir_ / "in.mp4", dir_ / "a.mp4", dir_ / "b.mp4"));
  EXPECT_EQ(tags(), "bt2020nc bt2020 smpte2084 tv");
  EXPECT_TRUE(says(probe_stream(out()).dump(), R"("green_y":"34500/50000")"));
  EXPECT_NE(read_file(out()).find(kMasteringDisplay), std::string::npos);
  // White bars are as bright as white in the picture, 58% in PQ, and not 10,000 nits.
  EXPECT_NEAR(frames("yuv420p10le").at(0)[0].at(8, 8), 64 + 876 * 0.58, 4);
  EXPECT_EQ(probe_stream(dir_ / "b.mp4")["color_transfer"], "bt709");

  const Error error = refusal("in.mp4", "c.mp4", R"("video": {"hdr": "keep", "pixel_format": "yuv420p"})");
  EXPECT_EQ(error.pointer(), "/outputs/0/video/hdr");
}

/// The horizontal centroid of Cr in luma columns, assuming left-sited chroma.
double centre_of_red(const Picture& frame) {
  const Samples& cr = frame[2];
  double moment = 0;
  double mass = 0;
  for (int x = 0; x < cr.size.width; ++x) {
    const double weight = cr.mean({x, 0, x + 1, cr.size.height}) - 128;
    moment += 2 * x * weight;
    mass += weight;
  }
  return moment / mass;
}

TEST_F(Color, ChromaStaysWhereItWasWhenEnlarged) {
  for (const std::string siting : {"left", "center"}) {
    make_from(R"(color=s=64x64:d=0.04,format=yuv444p,geq=lum=128:cb=128:cr=128+100*exp(-pow(X-31.5\,2)/32))",
              fmt::format("-vf zscale=c={0},format=yuv420p -chroma_sample_location {0} -qp 1 in.mp4", siting));
    convert("in.mp4", "out.mp4", R"("width": 256, "video": {"crf": 1})");
    ASSERT_EQ(probe_stream(out())["chroma_location"], "left");
    const double source = centre_of_red(decode_frames(dir_ / "in.mp4").at(0)) + (siting == "center" ? 0.5 : 0);
    EXPECT_NEAR(centre_of_red(frames().at(0)), 4 * source + 1.5, 0.1) << siting;
  }
}

TEST_F(Color, AlphaIsBlendedOntoTheBackground) {
  const std::string graph = R"(color=s=96x64:d=0.08,format=rgba,geq=r=255*lt(X\,64):g=255*gte(X\,64):b=0:)"
                            R"(a=if(lt(X\,32)\,255\,if(lt(X\,64)\,128\,0)))";
  for (const auto& input : {std::pair("-pix_fmt yuva420p -lossless 1", "in.webm"), std::pair("-c:v qtrle", "rle.mov"),
                            std::pair("-c:v prores_ks -pix_fmt yuva444p10le", "prores.mov")}) {
    SCOPED_TRACE(input.second);
    make_from(graph, fmt::format("{} {}", input.first, input.second));
    convert(input.second, "out.mp4", R"("background": "#0000ff")");
    expect_rgb(stripe(0), {255, 0, 0}, 4);
    expect_rgb(stripe(1), {128, 0, 127}, 4);
    expect_rgb(stripe(2), {0, 0, 255}, 4);
  }
}

TEST_F(Color, EveryPixelFormatComesOutAsYuv420pInTheRightColour) {
  const std::array kFormats{"yuv444p", "yuv410p", "yuv422p12le", "yuv420p16be", "gbrp", "gbrp10le", "rgb565le", "argb"};
  std::string outputs;
  for (const char* format : kFormats) outputs += fmt::format("-c:v rawvideo -pix_fmt {0} {0}.nut ", format);
  make_from("color=0x3080C0:s=64x64:d=0.04,format=rgb24", outputs);
  for (const char* format : kFormats) {
    SCOPED_TRACE(format);
    convert(format + std::string(".nut"), "out.mp4");
    expect_rgb({8, 8, 56, 56}, {0x30, 0x80, 0xc0}, 6);
  }
  convert("yuv444p.nut");
  EXPECT_EQ(probe_stream(out())["pix_fmt"], "yuv420p");
}

TEST_F(Color, TenBitsToEightDoesNotBand) {
  // A ramp of one 8-bit step over 128 pixels: rounding would miss most columns by a quarter or a half.
  make_from("color=s=128x64:d=0.04,format=yuv420p10le,geq=lum=400+floor(X/32):cb=512:cr=512", "-strict -1 in.y4m");
  convert("in.y4m", "out.y4m", R"("video": {"pixel_format": "yuv420p"})");
  const Samples luma = frames().at(0)[0];
  for (int step = 0; step < 4; ++step) {
    EXPECT_NEAR(luma.mean({32 * step, 0, 32 * step + 32, 64}), 100 + step / 4.0, 0.1);
  }
}

}  // namespace
}  // namespace stretchd::test
