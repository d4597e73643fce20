#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using namespace std::string_view_literals;

class Tracks : public JobTest {
 protected:
  void write_truncated(const std::string& from, const std::string& to, int percent) const {
    const std::string bytes = read_file(dir_ / from);
    write_file(dir_ / to, bytes.substr(0, bytes.size() * percent / 100));
  }
};

TEST_F(Tracks, PacketsShorterThanATickKeepTheirTimes) {
  make_video(1, "-f lavfi -i sine=r=48000:d=1 -strict -2 -c:a truehd in.mkv");
  convert("in.mkv", "out.mkv");
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_name"], "truehd");
  EXPECT_NEAR(frame_times(out(), "a:0").back(), 1, 0.01);
}

TEST_F(Tracks, AGapInCopiedPcmBecomesSilence) {
  make_video(3, "-f lavfi -i sine=r=48000:d=3 -af aselect='not(between(t,0.5,2))' -c:a pcm_s16le in.mkv");
  convert("in.mkv", "out.mov");
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_name"], "pcm_s16le");
  const std::vector<float> audio = decode_audio(out());
  ASSERT_NEAR(1.0 * audio.size() / kSampleRate, 3, 0.005);
  EXPECT_EQ(loudness(audio, 0.55, 1.95), 0);
  EXPECT_NEAR(pitch(audio, 2.05, 2.95), 440, 4);
}

TEST_F(Tracks, AudioThatBeginsAfterTheUsualProbeIsKept) {
  make_video(14, "-itsoffset 12 -f lavfi -i sine=r=48000:d=2 -c:a aac in.ts -c:a mp2 in.mpg");
  for (const char* input : {"in.ts", "in.mpg"}) {
    SCOPED_TRACE(input);
    EXPECT_EQ(convert(input, "out.mkv").outputs[0].frames, 350);
    EXPECT_TRUE(no_warnings());
    EXPECT_NEAR(frame_times(out(), "a:0").at(0), 12, 0.05);
    EXPECT_NEAR(pitch(decode_audio(out()), 0.2, 1.8), 440, 4);
  }
}

TEST_F(Tracks, AudioThatABroadcastListsOnlyLaterIsKept) {
  make_video(2, "silent.ts");
  make_video(2, "-f lavfi -i sine=r=48000:d=2 -c:a aac -output_ts_offset 2.1 loud.ts");
  join("in.ts", {"silent.ts", "loud.ts"});
  convert("in.ts", "out.mkv");
  EXPECT_NEAR(frame_times(out(), "a:0").at(0), 2.05, 0.1);
  EXPECT_NEAR(pitch(decode_audio(out()), 0.2, 1.8), 440, 4);
}

TEST_F(Tracks, OverlappingSubtitlesShareTheScreenInMp4) {
  write_file(dir_ / "in.srt",
             "1\n00:00:01,000 --> 00:00:04,000\nsign\n\n2\n00:00:01,500 --> 00:00:03,000\none, two\n\n"
             "3\n00:00:03,200 --> 00:00:05,000\nthree\n");
  make_video(8, "-i in.srt -c:s srt in.mkv");
  convert("in.mkv", "out.mp4");
  EXPECT_EQ(cues(),
            "00:01,000-00:01,500 sign;00:01,500-00:03,000 sign|one, two;00:03,000-00:03,200 sign;"
            "00:03,200-00:04,000 sign|three;00:04,000-00:05,000 three;");
}

TEST_F(Tracks, ACaptionTrackKeepsItsTimes) {
  // "Hi" pops on at 1 s, and is erased at 4 s.
  write_file(dir_ / "in.scc",
             "Scenarist_SCC V1.0\n\n00:00:00:00\t9420 9470 c8e9\n\n00:00:01:00\t942f\n\n00:00:04:00\t942c\n\n"
             "00:00:05:00\t8080\n\n");
  make_video(6, "-i in.scc -c:s copy in.mov");
  convert("in.mov", "out.mp4");
  EXPECT_EQ(cues(), "00:01,000-00:04,000 Hi;");
  convert("in.mov", "out.mp4", "", R"("start": 2.6, "duration": 0.4)");
  EXPECT_EQ(cues(), "00:00,000-00:00,400 Hi;");
}

TEST_F(Tracks, TheSubtitleOnScreenAtTheStartIsKept) {
  write_file(dir_ / "in.srt", "1\n00:00:00,500 --> 00:00:07,000\nlong\n");
  make_video(8, "-i in.srt -g 10 -c:s srt in.mkv");
  convert("in.mkv", "out.mkv", "", R"("start": 5)");
  EXPECT_EQ(cues(), "00:00,000-00:02,000 long;");
}

TEST_F(Tracks, ADurationMayEndInsideAHeldFrame) {
  make_video(6, "-vf select='not(between(t,1,5))' -fps_mode vfr in.mkv");
  EXPECT_EQ(convert("in.mkv", "out.y4m", R"("video": {"frame_rate": 25})", R"("duration": 3)").outputs[0].frames, 75);
  EXPECT_EQ(convert("in.mkv", "out.mkv", "", R"("duration": 3)").outputs[0].frames, 25);
  EXPECT_NEAR(number(probe(out())["format"], "duration"), 3, 0.002);
  make_from("color=s=64x48:d=6", "-vf select='not(between(t,1,5))' -fps_mode vfr still.mkv");
  for (const char* input : {"in.mkv", "still.mkv"}) {
    convert(input, "out.mp4", "", R"("duration": 3)");
    EXPECT_NEAR(number(probe_stream(out()), "duration"), 3, 0.002) << input;
  }
}

TEST_F(Tracks, ReorderedFramesInAviAreInSyncWithTheAudio) {
  for (const char* codec : {"libx264", "mpeg4"}) {
    SCOPED_TRACE(codec);
    make_from("color=s=64x48:d=4,geq=20+2*N:128:128",
              fmt::format("-f lavfi -i sine=d=4 -c:v {} -bf 3 -g 12 -q:v 1 -crf 2 -c:a pcm_s16le in.avi", codec));
    convert("in.avi", "out.mkv");
    EXPECT_EQ(frame_times(out()).at(0), 0);
    convert("in.avi", "out.y4m", "", R"("start": 2.4, "duration": 1)");
    ASSERT_EQ(frames().size(), 25);
    EXPECT_NEAR(frames()[0][0].at(8, 8), 20 + 2 * 60, 1);
  }
}

TEST_F(Tracks, ABroadcastThatChangesItsStreamsSaysWhatIsMissing) {
  const std::string audio = "-f lavfi -i sine=r=48000:d=2 ";
  make_video(2, audio + "-c:v libx264 -c:a aac first.ts");
  make_video(2, audio + "-c:v libx264 -c:a aac -mpegts_start_pid 0x200 pid.ts -c:v mpeg2video -c:a aac video.ts " +
                    "-c:v libx264 -c:a ac3 audio.ts");
  for (const auto& change :
       {std::pair("pid.ts", "Frames are missing from 2.0"), std::pair("video.ts", "Frames are missing from 2.0"),
        std::pair("audio.ts", "(aac) cannot be decoded from 2.0")}) {
    join("in.ts", {"first.ts", change.first});
    convert("in.ts", "out.mp4");
    EXPECT_TRUE(warned(change.second)) << change.first;
  }
  make_video(2, "-map 0 -map 0 two.ts");
  convert("two.ts", "out.mp4");
  EXPECT_FALSE(warned("missing"));
}

TEST_F(Tracks, TruncatedAsfAndOggAreReported) {
  make_video(4, "-q:v 2 whole.wmv -q:v 8 whole.ogv");
  for (const std::string extension : {".wmv", ".ogv"}) {
    SCOPED_TRACE(extension);
    convert("whole" + extension, "out.mp4");
    EXPECT_TRUE(no_warnings());
    for (const int percent : {55, 93}) {
      write_truncated("whole" + extension, "cut" + extension, percent);
      convert("cut" + extension, "out.mp4");
      EXPECT_TRUE(warned("truncated"));
    }
  }
}

TEST_F(Tracks, AChaptersLocationIsKeptOnlyOnRequest) {
  write_file(dir_ / "tags.txt",
             ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=2\ntitle=One\nlocation=+48.85+2.29/\n");
  make_video(0.2, "-i tags.txt -map_metadata 1 in.mkv");
  convert("in.mkv", "out.mkv");
  EXPECT_EQ(probe(out())["chapters"][0]["tags"], (nlohmann::json{{"title", "One"}}));
  convert("in.mkv", "out.mkv", R"("keep_location": true)");
  EXPECT_TRUE(says(probe(out()).dump(), "48.85"));
}

TEST_F(Tracks, LanguagesAreSpeltAsTheContainerNeeds) {
  make_video(
      0.2,
      "-f lavfi -i sine=d=0.2 -map 0 -map 1 -map 1 -map 1 -map 1 -c:a aac -metadata:s:1 language=deu -metadata:s:2 "
      "language=fre -metadata:s:3 language=pt-BR -metadata:s:4 language=haw in.mkv");
  for (const auto& target : {std::pair("out.mp4", "deu fre por haw "), std::pair("out.ts", "deu fre por haw "),
                             std::pair("out.mkv", "deu fre pt-BR haw "), std::pair("out.mov", "ger fra por ? ")}) {
    convert("in.mkv", target.first);
    const nlohmann::json streams = probe(out())["streams"];
    std::string languages;
    for (int i = 1; i <= 4; ++i) languages += streams.at(i).at("tags").value("language", "?") + ' ';
    EXPECT_EQ(languages, target.second);
  }
  EXPECT_TRUE(warned("Audio stream 4 (aac) lost its language"));
}

// FFmpeg 5.1 does not read these two messages from H.264, so ffprobe cannot show them.
TEST_F(Tracks, H264InATransportStreamCarriesTheMasteringData) {
  make_video(0.2,
             "-pix_fmt yuv420p10le -color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc -c:v libx265 "
             "-x265-params "
             "log-level=none:max-cll=1000,400:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)"
             "L(10000000,1) in.mp4");
  convert("in.mp4", "out.ts", R"("video": {"hdr": "keep"})");
  const std::string stream = ffmpeg("-i " + out() + " -c copy -f h264 -");
  EXPECT_NE(stream.find("\0\0\1\x06\x89\x18\x33\xc2\x86\xc4"sv), std::string::npos);
  EXPECT_NE(stream.find("\0\0\1\x06\x90\x04\x03\xe8\x01\x90"sv), std::string::npos);
}

}  // namespace
}  // namespace stretchd::test
