#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

constexpr const char* kVideo = "testsrc2=s=160x90:d=1";

class Streams : public JobTest {
 protected:
  [[nodiscard]] std::string codecs() const {
    const nlohmann::json file = probe(out());
    std::string names;
    for (const auto& stream : file["streams"]) names += (names.empty() ? "" : " ") + stream.value("codec_name", "?");
    return names;
  }
  static std::string subtitles(const std::string& path) { return ffmpeg("-i " + path + " -map 0:s -c:s srt -f srt -"); }
  static std::string audio_bytes(const std::string& path) {
    return ffmpeg("-i " + path + " -map 0:a -c copy -f data -");
  }
};

TEST_F(Streams, TheVideoIsConvertedAndNotTheCoverArtBeforeIt) {
  make_from(kVideo,
            "-f lavfi -i color=red:s=600x600:d=0.04 -map 0 -map 1 -c:v:1 mjpeg -disposition:v:1 attached_pic t.mp4");
  // Moving the user data ahead of the track makes the cover stream 0.
  const std::string bytes = read_file(dir_ / "t.mp4");
  const std::size_t track = bytes.rfind("trak") - 4;
  const std::size_t user_data = bytes.rfind("udta") - 4;
  write_file(dir_ / "in.mp4",
             bytes.substr(0, track) + bytes.substr(user_data) + bytes.substr(track, user_data - track));
  ASSERT_EQ(probe_stream(dir_ / "in.mp4")["codec_name"], "mjpeg");
  EXPECT_EQ(convert("in.mp4").outputs[0].frames, 25);
  EXPECT_TRUE(near(dest(), {0, 0, 640, 360}, 0));
  EXPECT_TRUE(warned("cover art"));
}

TEST_F(Streams, EveryAudioTrackKeepsItsLanguageAndDefaultFlag) {
  make_from(kVideo,
            "-f lavfi -i sine=440:d=1 -f lavfi -i sine=880:d=1 -map 0 -map 1 -map 2 -c:a ac3 -metadata:s:a:0 "
            "language=ger -metadata:s:a:1 language=eng -disposition:a:0 0 -disposition:a:1 default in.mkv");
  for (const auto& target : {std::pair("out.mp4", "aac"), std::pair("out.mkv", "ac3"), std::pair("out.webm", "opus")}) {
    SCOPED_TRACE(target.first);
    convert("in.mkv", target.first);
    const nlohmann::json streams = probe(out())["streams"];
    ASSERT_EQ(streams.size(), 3);
    for (const int track : {0, 1}) {
      EXPECT_EQ(streams[track + 1]["codec_name"], target.second);
      EXPECT_EQ(streams[track + 1]["tags"]["language"], track == 0 ? "ger" : "eng");
      EXPECT_EQ(streams[track + 1]["disposition"]["default"], track);
      EXPECT_NEAR(pitch(decode_audio(out(), track), 0.2, 0.7), 440 << track, 4);
    }
  }
}

TEST_F(Streams, TheAudioKeysChooseTheCodec) {
  make_from(kVideo, "-f lavfi -i anoisesrc=d=1:seed=1 in.mp4 -c:a pcm_s16le pcm.mov");
  convert("in.mp4", "out.mp4");
  EXPECT_TRUE(audio_bytes(out()) == audio_bytes(dir_ / "in.mp4"));
  for (const char* codec : {"aac", "opus", "flac"}) {
    convert("pcm.mov", "out.mp4", fmt::format(R"("audio": {{"codec": "{}"}})", codec));
    EXPECT_EQ(codecs(), std::string("h264 ") + codec);
  }
  EXPECT_TRUE(decode_audio(out()) == decode_audio(dir_ / "pcm.mov"));
  convert("in.mp4", "out.mp4", R"("audio": {"bitrate": 32000})");
  EXPECT_NEAR(number(probe_stream(out(), "a:0"), "bit_rate"), 32000, 6000);
  convert("pcm.mov", "out.mkv", R"("audio": {"codec": "copy"})");
  EXPECT_EQ(codecs(), "h264 pcm_s16le");
  convert("pcm.mov", "out.mkv", "", R"("start": 0.2, "duration": 0.4)");
  EXPECT_TRUE(audio_bytes(out()) == audio_bytes(dir_ / "pcm.mov").substr(2 * 9600, 2 * 19200));
  convert("in.mp4", "out.mp4", R"("audio": {"codec": "none"})");
  EXPECT_EQ(codecs(), "h264");
  EXPECT_TRUE(no_warnings());
  convert("in.mp4", "out.y4m");
  EXPECT_TRUE(warned("Audio stream 1 (aac) was dropped"));
  EXPECT_EQ(refusal("in.mp4", "out.webm", R"("audio": {"codec": "copy"})").pointer(), "/outputs/0/audio/codec");
}

TEST_F(Streams, AudioThatChangesItsLayoutComesOutInOneAndUngarbled) {
  for (const char* codec : {"ac3", "aac"}) {
    const auto part = [&](int offset, int channels) {
      return fmt::format(
          "-c:v libx264 -c:a {0} -ac {2} -output_ts_offset {1} -mpegts_flags initial_discontinuity {1}.ts ", codec,
          offset, channels);
    };
    make_from(kVideo, "-f lavfi -i sine=r=48000:d=0.96 " + part(1, 6) + part(2, 2) + part(3, 6));
    join("in.ts", {"1.ts", "2.ts", "3.ts"});
    for (const char* output : {"out.mp4", "out.mkv", "out.ts"}) {
      SCOPED_TRACE(fmt::format("{} to {}", codec, output));
      convert("in.ts", output);
      EXPECT_EQ(run({"ffmpeg", "-v", "error", "-i", out(), "-f", "null", "-"}).err, "");
      const nlohmann::json audio_frames = probe_frames(out(), "a:0");
      for (const auto& frame : audio_frames) ASSERT_EQ(frame["channels"], audio_frames[0]["channels"]);
      const std::vector<float> audio = decode_audio(out());
      EXPECT_NEAR(1.0 * audio.size() / kSampleRate, 2.96, 0.07);
      for (const int second : {0, 1, 2}) EXPECT_NEAR(pitch(audio, second + 0.2, second + 0.7), 440, 4);
    }
  }
  // While nothing changes, a broadcast's audio is copied like any other.
  convert("2.ts", "out.mkv");
  EXPECT_EQ(run({"ffprobe", "-v", "error", out()}).err, "");
  make("-i 2.ts -c copy remuxed.mp4");
  EXPECT_TRUE(audio_bytes(dir_ / "remuxed.mp4").ends_with(audio_bytes(out())));
}

TEST_F(Streams, SubtitlesAreConvertedTrimmedOrDroppedWithAWarning) {
  write_file(dir_ / "in.srt", "1\n00:00:00,200 --> 00:00:00,800\nhello\n");
  make_from(kVideo, "-i in.srt -c:s srt -metadata:s:s language=fre in.mkv");
  for (const auto& target :
       {std::pair("out.mp4", "mov_text"), std::pair("out.mkv", "subrip"), std::pair("out.webm", "webvtt")}) {
    convert("in.mkv", target.first);
    const nlohmann::json stream = probe_stream(out(), "s:0");
    EXPECT_EQ(stream["codec_name"], target.second);
    EXPECT_EQ(stream["tags"]["language"], "fre");
    EXPECT_TRUE(says(subtitles(out()), "00:00:00,200 --> 00:00:00,800\nhello"));
  }
  convert("out.mp4", "back.mkv", "", R"("start": 0.4, "duration": 0.2)");
  EXPECT_TRUE(says(subtitles(out()), "00:00:00,000 --> 00:00:00,200\n"));
  convert("in.mkv", "out.ts");
  EXPECT_TRUE(warned("Subtitle stream 1 (subrip) was dropped"));
}

TEST_F(Streams, ClosedCaptionsAreKeptInH264) {
  using namespace std::string_view_literals;
  // An SEI with one pair of CEA-608 characters, put before each slice.
  constexpr auto kCaption = "\0\0\1\x06\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc\xc8\xe9\xff\x80"sv;
  make_from(kVideo, "-bf 0 -threads 1 t.h264");
  const std::string plain = read_file(dir_ / "t.h264");
  std::string captioned;
  for (std::size_t i = 0; i < plain.size(); ++i) {
    if (plain.compare(i, 4, "\0\0\1\x65"sv) == 0 || plain.compare(i, 4, "\0\0\1\x41"sv) == 0) captioned += kCaption;
    captioned += plain[i];
  }
  write_file(dir_ / "in.h264", captioned);
  const auto pairs_in_output = [&] {
    const std::string bytes = read_file(out());
    int count = 0;
    for (std::size_t at = 0; (at = bytes.find("\xfc\xc8\xe9", at + 1)) != std::string::npos;) ++count;
    return count;
  };
  convert("in.h264", "out.mp4");
  EXPECT_EQ(pairs_in_output(), 25);
  convert("in.h264", "out.mp4", R"("video": {"frame_rate": 60})");
  EXPECT_EQ(pairs_in_output(), 25);
  convert("in.h264", "out.webm");
  EXPECT_TRUE(warned("closed captions were dropped"));
}

TEST_F(Streams, ChaptersAndTheDateAreKeptAndTheLocationOnlyOnRequest) {
  write_file(
      dir_ / "tags.txt",
      ";FFMETADATA1\ntitle=Trip\ncreation_time=2019-12-20T20:08:34Z\nlocation=+48.8584+002.2945/\n"
      "[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=6\ntitle=One\n[CHAPTER]\nTIMEBASE=1/10\nSTART=6\nEND=10\ntitle=Two\n");
  make_from(kVideo, "-i tags.txt -map_metadata 1 in.mp4");
  for (const char* output : {"out.mp4", "out.mov", "out.mkv"}) {
    SCOPED_TRACE(output);
    convert("in.mp4", output, "", R"("start": 0.2)");
    const nlohmann::json file = probe(out());
    EXPECT_EQ(file["format"]["tags"]["title"], "Trip");
    EXPECT_EQ(file["format"]["tags"]["creation_time"], "2019-12-20T20:08:34.000000Z");
    EXPECT_FALSE(says(file.dump(), "48.858"));
    ASSERT_EQ(file["chapters"].size(), 2);
    EXPECT_EQ(file["chapters"][1]["tags"]["title"], "Two");
    EXPECT_NEAR(number(file["chapters"][1], "start_time"), 0.4, 0.001);
    EXPECT_TRUE(no_warnings());
    convert("in.mp4", output, R"("keep_location": true)");
    EXPECT_TRUE(says(probe(out()).dump(), "48.858"));
  }
  convert("in.mp4", "out.ts");
  EXPECT_TRUE(warned("chapters were dropped"));
}

TEST_F(Streams, FontsStayWithMatroskaAndOtherProgramsAreLeftOut) {
  write_file(dir_ / "font.ttf", "glyphs");
  make_from(kVideo, "-attach font.ttf -metadata:s:t mimetype=application/x-truetype-font in.mkv");
  convert("in.mkv", "out.mkv");
  EXPECT_EQ(codecs(), "h264 ttf");

  make_from("color=s=64x64:d=1",
            fmt::format("-f lavfi -i sine=440:d=1 -f lavfi -i {} -f lavfi -i sine=880:d=1 -map 0 -map 1 "
                        "-map 2 -map 3 -program st=0:st=1 -program st=2:st=3 in.ts",
                        kVideo));
  EXPECT_EQ(convert("in.ts", "out.mp4").outputs[0].size, (gpu::Size{160, 90}));
  EXPECT_EQ(codecs(), "h264 aac");
  EXPECT_NEAR(pitch(decode_audio(out()), 0.2, 0.7), 880, 4);
  EXPECT_TRUE(warned("another program"));
}

}  // namespace
}  // namespace stretchd::test
