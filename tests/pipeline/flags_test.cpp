#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"
#include "tests/support/tones.hpp"

namespace stretchd::test {
namespace {

using namespace std::string_literals;

/// What a file says about its picture besides the pixels: display rectangles, orientation, projection and alpha.
using PictureFlags = JobTest;

constexpr const char* kCorner = "color=s=96x64:d=0.04,drawbox=0:0:32:16:white:fill";
constexpr const char* kHalfTransparent = "color=red:s=160x120:d=0.2,format=rgba,geq=r=255:g=0:b=0:a=255*lt(X\\,80)";

TEST_F(PictureFlags, RotateTurnsClockwiseAfterTheFilesOwnOrientation) {
  make_from(kCorner, "plain.mp4");
  const std::array<gpu::Rect, 4> corners{{{0, 0, 32, 16}, {48, 0, 64, 32}, {64, 48, 96, 64}, {0, 64, 16, 96}}};
  // FFmpeg's tag counts anticlockwise.
  make("-i plain.mp4 -c copy -metadata:s:v rotate=270 turned.mp4");
  for (int turns = 0; turns < 4; ++turns) {
    convert("plain.mp4", "out.y4m", "", fmt::format(R"("rotate": {})", 90 * turns));
    EXPECT_TRUE(near(lit_area(frames().at(0)), corners.at(turns), 1)) << turns;
    convert("turned.mp4", "out.y4m", "", fmt::format(R"("rotate": {})", 90 * turns));
    EXPECT_TRUE(near(lit_area(frames().at(0)), corners.at((turns + 1) % 4), 1)) << turns;
  }
  // A mirrored clip has the corner at the top right, and a quarter turn takes it to the bottom right.
  make("-i plain.mp4 -c copy -bsf:v h264_metadata=display_orientation=insert:flip=horizontal mirrored.mp4");
  convert("mirrored.mp4", "out.y4m", "", R"("rotate": 90)");
  EXPECT_TRUE(near(lit_area(frames().at(0)), {48, 64, 64, 96}, 1));
}

TEST_F(PictureFlags, ImxLosesItsBlankingAndKeepsItsColoursAndEveryChannel) {
  const std::vector hertz{400, 600, 800, 1000, 1200, 1400, 1600, 1800};
  make_from("color=0xC04020:s=720x576:d=0.4", tones_input("8c", hertz, 0.4) +
                                                  " -vf pad=720:608:0:32:white,setfield=tff -aspect 16:9 -c:v "
                                                  "mpeg2video -pix_fmt yuv422p -g 1 -flags +ildct+low_delay -dc 10 "
                                                  "-non_linear_quant 1 -intra_vlc 1 -qmin 1 -qmax 12 -top 1 -b:v 30M "
                                                  "-minrate 30M -maxrate 30M -bufsize 1200000 "
                                                  "-rc_init_occupancy 1200000 -c:a pcm_s16le -f mxf_d10 in.mxf");
  make("-i in.mxf -c copy in.mov -c copy in.mkv");
  for (const char* input : {"in.mov", "in.mkv", "in.mxf"}) {
    SCOPED_TRACE(input);
    convert(input);
    EXPECT_TRUE(near(dest(), {0, 0, 640, 360}, 0));
    const Picture frame = frames("rgb24").at(0);
    for (const int y : {3, 180, 359}) {
      for (int plane = 0; plane < 3; ++plane) {
        EXPECT_NEAR(frame[plane].at(320, y), (std::array{192, 64, 32}[plane]), 3) << y;
      }
    }
  }
  const std::vector<float> mix = decode_audio(out());
  for (const int tone : hertz) EXPECT_GT(tone_level(mix, tone, 0.1, 0.3), 0.005) << tone;
}

TEST_F(PictureFlags, AnMxfDisplayRectangleIsApplied) {
  make_from("color=gray:s=320x240:d=0.08,drawbox=0:0:320:16:white:fill", "-c:v mpeg2video -q:v 1 -aspect 16:9 in.mxf");
  patch("in.mxf", "\x32\x08\0\4\0\0\0\xf0"s, 7, "\xe0");
  patch("in.mxf", "\x32\x0b\0\4\0\0\0\0"s, 7, "\x10");
  convert("in.mxf");
  EXPECT_TRUE(near(dest(), {0, 0, 640, 360}, 0));
  EXPECT_NEAR(frames().at(0)[0].at(320, 0), 126, 3);
}

TEST_F(PictureFlags, SphericalVideoKeepsItsFlagWhileItFillsTheOutput) {
  make_from("testsrc2=s=128x64:d=0.2", "in.mp4");
  grow_boxes("in.mp4", {"moov", "trak"},
             box("uuid",
                 "\xff\xcc\x82\x63\xf8\x55\x4a\x93\x88\x14\x58\x7a\x02\x52\x1f\xdd"
                 "<GSpherical:Spherical>true</GSpherical:Spherical><GSpherical:Stitched>true</GSpherical:Stitched>"
                 "<GSpherical:StitchingSoftware>none</GSpherical:StitchingSoftware>"
                 "<GSpherical:ProjectionType>equirectangular</GSpherical:ProjectionType>"));
  for (const char* output : {"out.mp4", "out.mkv", "out.webm"}) {
    convert("in.mp4", output, R"("height": 32)");
    EXPECT_TRUE(says(probe_stream(out()).dump(), "equirectangular")) << output;
    EXPECT_TRUE(no_warnings());
  }
  convert("in.mp4");
  EXPECT_FALSE(says(probe_stream(out()).dump(), "equirectangular"));
  EXPECT_TRUE(warned("360° (spherical) flag was dropped"));
  convert("in.mp4", "out.ts");
  EXPECT_TRUE(warned("the mpegts container cannot hold it"));
}

TEST_F(PictureFlags, HalfPacked3dFillsTheOutputAndKeepsItsFlag) {
  make_from(
      "testsrc2=s=128x72:d=0.2",
      "-vf setsar=2 -metadata:s:v stereo_mode=left_right sides.mkv -vf setsar=1/2 -metadata:s:v stereo_mode=top_bottom "
      "stacked.mkv -c:v libx264 -x264-params frame-packing=3 sei.ts");
  for (const auto& input : {std::pair("sides.mkv", "side by side"), std::pair("stacked.mkv", "top and bottom"),
                            std::pair("sei.ts", "side by side")}) {
    for (const char* output : {"out.mp4", "out.mkv"}) {
      SCOPED_TRACE(input.first + " to "s + output);
      convert(input.first, output, kUsualSize);
      EXPECT_TRUE(near(dest(), {0, 0, 640, 360}, 0));
      EXPECT_TRUE(says(probe_stream(out()).dump(), input.second));
      EXPECT_TRUE(no_warnings());
    }
  }
  convert("sides.mkv", "out.mp4", R"("aspect": "1:1")");
  EXPECT_TRUE(warned("3D (stereo) flag was dropped"));
}

TEST_F(PictureFlags, SpatialVideoSaysThatItBecomesFlat) {
  make_video(0.2, "in.mov");
  grow_boxes("in.mov", {"moov", "trak", "mdia", "minf", "stbl", "stsd", "avc1"},
             box("vexu", box("eyes", box("stri", "\0\0\0\0\3"s))));
  convert("in.mov");
  EXPECT_TRUE(warned("second eye"));
}

TEST_F(PictureFlags, AlphaIsKeptInProResAndVp9WithTransparentBars) {
  make_from(kHalfTransparent, "-c:v prores_ks -profile:v 4 -pix_fmt yuva444p10le in.mov");
  const auto keys = [](const char* codec, const char* format) {
    return fmt::format(R"({}, "video": {{"codec": "{}", "pixel_format": "{}"}})", kUsualSize, codec, format);
  };
  for (const bool vp9 : {false, true}) {
    convert("in.mov", vp9 ? "out.webm" : "out.mov", vp9 ? keys("vp9", "yuva420p") : keys("prores", "yuva444p10le"));
    make(fmt::format("{} -i {} -vf format=rgba,alphaextract,format=rgb24 -frames:v 1 alpha.png",
                     vp9 ? "-c:v libvpx-vp9" : "", out()));
    const Samples alpha = decode_frames(dir_ / "alpha.png", {.pixel_format = "rgb24"}).at(0)[0];
    EXPECT_TRUE(near(alpha.bounds_of_other_than(0, 127), {80, 0, 320, 360}, 1)) << out();
    EXPECT_NEAR(alpha.at(200, 180), 255, 2);
    EXPECT_NEAR(frames("rgb24").at(0)[0].at(200, 180), 255, 4);
  }
  EXPECT_EQ(refusal("in.mov", "o.mkv", keys("ffv1", "yuva420p")).pointer(), "/outputs/0/video/pixel_format");
  EXPECT_EQ(refusal("in.mov", "o.mp4", keys("vp9", "yuva420p")).pointer(), "/outputs/0/video/pixel_format");
}

TEST_F(PictureFlags, AnAvifIsTurnedAndItsAlphaIsNamed) {
  // The first property is appended to the image's four, and `ipma` lists it as the fifth.
  const auto make_avif = [&](const std::string& property) {
    make_from(kCorner, "-c:v libaom-av1 -cpu-used 8 -still-picture 1 in.avif");
    patch("in.avif", "ipma", 14, "\5");
    grow_boxes("in.avif", {"meta", "iprp", "ipma"}, "\x85");
    grow_boxes("in.avif", {"meta", "iprp", "ipco"}, property);
    patch("in.avif", "iinf", -12, big_endian(read_file(dir_ / "in.avif").find("mdat") + 4, 4));
    convert("in.avif", "out.y4m");
  };
  make_avif(box("irot", "\1"));
  EXPECT_TRUE(near(lit_area(frames().at(0)), {0, 64, 16, 96}, 1));
  EXPECT_TRUE(no_warnings());
  make_avif(box("imir", "\1"));
  EXPECT_TRUE(near(lit_area(frames().at(0)), {64, 0, 96, 16}, 1));
  for (const char* frames : {"1", "5"}) {
    make_from(kHalfTransparent,
              fmt::format(
                  "-filter_complex split[c][a];[c]format=yuv420p[C];[a]alphaextract[A] -map [C] -map [A] -frames:v {} "
                  "-c:v libaom-av1 -cpu-used 8 alpha.avif",
                  frames));
    convert("alpha.avif");
    EXPECT_TRUE(warned("alpha (transparency)")) << frames;
  }
}

}  // namespace

}  // namespace stretchd::test
