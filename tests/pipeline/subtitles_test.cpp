#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using namespace std::string_literals;

constexpr const char* kScriptHeader =
    "[Script Info]\nScriptType: v4.00+\nPlayResX: 1920\nPlayResY: 1080\n\n[V4+ Styles]\n"
    "Format: Name, Fontname, Fontsize, PrimaryColour, Outline, Alignment, MarginL, MarginR, MarginV\n"
    "Style: Default,Sans,72,&H00FFFFFF,0,2,0,0,0\n\n"
    "[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n";

class Subtitles : public JobTest {
 protected:
  /// Makes "in.mkv": a black video of 640x360 with ASS events that last its whole second.
  void make_script(const std::vector<std::string>& events) const {
    std::string script = kScriptHeader;
    for (const std::string& event : events) {
      script += "Dialogue: 0,0:00:00.00,0:00:01.00,Default,,0,0,0,," + event + '\n';
    }
    write_file(dir_ / "in.ass", script);
    make_from("color=s=640x360:r=2:d=1", "-i in.ass -c:s copy in.mkv");
  }

  /// Where libass draws the last output's subtitles.
  [[nodiscard]] gpu::Rect drawn() const {
    return lit_area(decode_frames(out(), {.filter = "subtitles=" + out(), .max_frames = 1}).at(0));
  }

  /// Writes "in.sup", a Blu-ray subtitle with a white square of 64 pixels at (64, 36).
  void write_pgs(gpu::Size size, int from_seconds, int to_seconds) const {
    const auto segment = [](int seconds, char type, const std::string& body) {
      return "PG" + big_endian(seconds * 90000, 4) + big_endian(0, 4) + type + big_endian(body.size(), 2) + body;
    };
    const std::string screen = big_endian(size.width, 2) + big_endian(size.height, 2) + '\x10';
    const std::string window = "\1\0\0\x40\0\x24\0\x40\0\x40"s;
    std::string rows;
    for (int row = 0; row < 64; ++row) rows += "\0\xc0\x40\1\0\0"s;
    write_file(
        dir_ / "in.sup",
        segment(from_seconds, 0x16, screen + "\0\0\x80\0\0\1\0\0\0\0\0\x40\0\x24"s) +
            segment(from_seconds, 0x17, window) + segment(from_seconds, 0x14, "\0\0\1\xeb\x80\x80\xff"s) +
            segment(from_seconds, 0x15, "\0\0\0\xc0"s + big_endian(rows.size() + 4, 3) + "\0\x40\0\x40"s + rows) +
            segment(from_seconds, '\x80', "") + segment(to_seconds, 0x16, screen + "\0\1\0\0\0\0"s) +
            segment(to_seconds, 0x17, window) + segment(to_seconds, '\x80', ""));
  }
};

TEST_F(Subtitles, ASignMovesWithThePictureUnderBarsCropAndFill) {
  // Each of these covers the square from (64, 36) to (128, 100) of the source.
  for (const char* sign :
       {R"({\an7\pos(192,108)\p1}m 0 0 l 192 0 192 192 0 192)",
        R"({\an7\move(192,108,192,108,0,9)\p1}m 0 0 l 192 0 192 192 0 192)",
        R"({\an7\pos(0,0)\clip(192,108,384,300)\p1}m 0 0 l 999 0 999 999 0 999)",
        R"({\an7\pos(0,0)\clip(2,m 384 216 l 768 216 768 600 384 600)\p1}m 0 0 l 999 0 999 999 0 999)"}) {
    SCOPED_TRACE(sign);
    make_script({sign});
    convert("in.mkv", "out.mkv", R"("width": 360, "height": 640)");
    EXPECT_TRUE(near(drawn(), {36, 238, 72, 274}, 1));
    convert("in.mkv", "out.mkv",
            R"("width": 640, "source_rect": {"left": 40, "top": 20, "right": 360, "bottom": 200})");
    EXPECT_TRUE(near(drawn(), {48, 32, 176, 160}, 1));
    convert("in.mkv", "out.mkv", R"("width": 180, "height": 180, "scaling": "fill", "focus": {"x": 0})");
    EXPECT_TRUE(near(drawn(), {32, 18, 64, 50}, 1));
    EXPECT_TRUE(no_warnings());
  }
  convert("in.mkv", "out.mkv", "", R"("rotate": 90)");
  EXPECT_TRUE(warned("subtitles.burn"));
}

TEST_F(Subtitles, DialogueStaysAtTheBottomOfThePicture) {
  make_script({R"({\p1}m 0 0 l 192 0 192 192 0 192)"});
  convert("in.mkv", "out.mkv", R"("width": 360, "height": 640)");
  EXPECT_TRUE(near(drawn(), {162, dest().bottom - 36, 198, dest().bottom}, 2));
}

TEST_F(Subtitles, AWebVttPositionMovesWithThePicture) {
  write_file(dir_ / "in.vtt", "WEBVTT\n\n00:00.000 --> 00:01.000 line:10% position:25%,line-left\nSign\n");
  make_from("color=s=64x32:d=1", "-i in.vtt -c:s copy in.webm");
  convert("in.webm", "out.webm", R"("width": 64, "height": 64)");
  EXPECT_TRUE(says(ffmpeg("-i " + out() + " -c:s copy -f webvtt -"), "line:30% position:25%,line-left\nSign"));
}

TEST_F(Subtitles, BitmapsThatCannotMoveDrawAWarning) {
  write_pgs({640, 360}, 0, 1);
  make_from("color=s=640x360:r=2:d=1", "-i in.sup -c:s copy in.mkv");
  convert("in.mkv", "out.mkv", R"("width": 320)");
  EXPECT_TRUE(no_warnings());
  convert("in.mkv", "out.mkv", R"("source_rect": {"left": 40, "top": 20, "right": 360, "bottom": 200})");
  EXPECT_TRUE(warned("subtitles.burn"));
  EXPECT_EQ(probe_stream(out(), "s:0")["codec_name"], "hdmv_pgs_subtitle");
}

TEST_F(Subtitles, OnlyTheWordsOfAssReachPlainFormats) {
  make_script({R"({\an7\pos(192,108)\p1}m 0 0 l 192 0 192 192 0 192{\p0})",
               R"({\t(\fs200\b1)\i1}Plain{\i0}\hwords {a note}here\N1 < 2 & so on)"});
  for (const char* output : {"out.webm", "out.mp4"}) {
    convert("in.mkv", output);
    EXPECT_EQ(cues(), "00:00,000-00:01,000 Plain words here|1 < 2 & so on;") << output;
    EXPECT_TRUE(warned("lost its positions and drawings"));
  }
  // 72 of 1080 lines are 19 of the 288 that plain subtitles have.
  EXPECT_TRUE(says(ffmpeg("-i " + out() + " -f ass -"), "Style: Default,Sans,19,"));
  EXPECT_TRUE(says(read_file(dir_ / "out.webm"), "<i>Plain</i> words here\n1 &lt; 2 &amp; so on"));
}

TEST_F(Subtitles, LayersShowOnceAndAResetEndsItalics) {
  make_script({R"({\bord9}One {\i1}two{\r} three)", R"({\bord0}One {\i1}two{\r} three)"});
  convert("in.mkv", "out.mp4");
  EXPECT_EQ(cues(), "00:00,000-00:01,000 One two three;");
  EXPECT_TRUE(says(ffmpeg("-i " + out() + " -f webvtt -"), "<i>two</i> three"));
}

TEST_F(Subtitles, WebVttEscapesDoNotShowInTimedText) {
  write_file(dir_ / "in.vtt",
             "WEBVTT\n\n00:00.000 --> 00:01.000\n{a}&nbsp;&quot;it&#39;s&quot; caf&#xE9; &#60;&amp;quot; &#; R&D\n");
  make_video(1, "-i in.vtt -c:s copy in.mkv");
  convert("in.mkv", "out.mp4");
  EXPECT_TRUE(says(read_file(out()), "{a} \"it's\" café <&quot; &#; R&D"));
  EXPECT_TRUE(no_warnings());
}

TEST_F(Subtitles, APositionOrForcedFlagIsKeptOrNamed) {
  write_file(dir_ / "in.srt", "1\n00:00:00,200 --> 00:00:00,800\n{\\an8}Above\n");
  make_video(1, "-i in.srt -c:s copy -disposition:s forced in.mkv");
  convert("in.mkv", "top.webm");
  EXPECT_TRUE(says(ffmpeg("-i " + out() + " -c:s copy -f webvtt -"), "line:0\nAbove"));
  EXPECT_TRUE(no_warnings());
  for (const char* input : {"in.mkv", "top.webm"}) {
    convert(input, "out.mov");
    EXPECT_TRUE(warned("lost its positions")) << input;
    EXPECT_TRUE(warned("no longer forced")) << input;
  }
}

TEST_F(Subtitles, WebVttUnderMatroskasOwnNameIsKept) {
  write_file(dir_ / "in.srt", "1\n00:00:00,200 --> 00:00:00,800\nHello\n");
  make_video(1, "-i in.srt -c:s ass -write_crc32 0 in.mkv");
  // The longer codec name takes three bytes from the private data, which becomes a WebVTT header.
  std::string bytes = read_file(dir_ / "in.mkv");
  const std::size_t header = bytes.find("[Script Info]");
  const std::size_t size = (bytes[header - 2] & 0x3f) << 8 | (bytes[header - 1] & 0xff);
  bytes.replace(header - 2, size + 2, big_endian(0x4000 | (size - 3), 2) + fmt::format("{:\n<{}}", "WEBVTT", size - 3));
  bytes.replace(bytes.find("S_TEXT/ASS") - 1, 11, "\x8dS_TEXT/WEBVTT");
  bytes.replace(bytes.find("0,0,Default,,0,0,0,,Hello"), 25, "Twenty-five letters, too.");
  write_file(dir_ / "in.mkv", bytes);
  for (const char* output : {"out.mkv", "out.webm", "out.mp4"}) {
    convert("in.mkv", output);
    EXPECT_EQ(cues(), "00:00,200-00:00,800 Twenty-five letters, too.;") << output;
    EXPECT_TRUE(no_warnings());
  }
}

TEST_F(Subtitles, TracksThatBeginLateInAVobAreKept) {
  write_pgs({176, 144}, 12, 13);
  make(
      "-copyts -f lavfi -i color=s=176x144:d=50 -f lavfi -i sine=r=48000:d=50 -itsoffset 16 -f lavfi -i "
      "sine=880:r=48000:d=4 -fix_sub_duration "
      "-i in.sup -map 0 -map 1 -map 2 -map 3 -c:v mpeg2video -c:a:0 ac3 -c:a:1 pcm_dvd -c:s dvdsub -f dvd in.vob");
  convert("in.vob", "out.mkv");
  EXPECT_FALSE(warned("dropped"));
  EXPECT_EQ(probe(out())["streams"].size(), 4);
  EXPECT_EQ(probe_stream(out(), "a:1")["codec_name"], "pcm_s16le");
  EXPECT_NEAR(frame_times(out(), "a:1").at(0), 16, 0.05);
  EXPECT_NEAR(pitch(decode_audio(out(), 1), 0.2, 3.8), 880, 2);
  EXPECT_TRUE(says(read_file(out()), "size: 176x144\npalette: "));
  make("-i out.mkv -filter_complex [0:v][0:s]overlay -ss 12.5 -frames:v 1 shown.y4m");
  const Picture shown = decode_frames(dir_ / "shown.y4m").at(0);
  EXPECT_TRUE(near(lit_area(shown), {64, 36, 128, 100}, 1));
  EXPECT_NEAR(shown[0].at(96, 68), 235, 2);
}

}  // namespace

}  // namespace stretchd::test
