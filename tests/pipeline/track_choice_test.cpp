#include <fmt/core.h>

#include "config/job_document.hpp"
#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

/// The audio tracks are an English commentary (440 Hz), the German main track (880 Hz), and Brazilian (660 Hz) and
/// European (550 Hz) Portuguese. The subtitles are French and off, and English and forced.
class TrackChoice : public JobTest {
 protected:
  TrackChoice() {
    write_file(dir_ / "fr.srt", "1\n00:00:00,200 --> 00:00:00,800\nBonjour\n");
    write_file(dir_ / "en.srt", "1\n00:00:00,200 --> 00:00:00,800\nHello\n");
    make_video(1,
               "-f lavfi -i sine=440:d=1 -f lavfi -i sine=880:d=1 -f lavfi -i sine=660:d=1 -f lavfi -i sine=550:d=1 -i "
               "fr.srt -i en.srt "
               "-map 0 -map 1 -map 2 -map 3 -map 4 -map 5 -map 6 -c:a aac -c:s srt -disposition:a:0 comment "
               "-disposition:a:1 default "
               "-disposition:s:0 0 -disposition:s:1 forced -metadata:s:1 language=eng -metadata:s:1 title=Commentary "
               "-metadata:s:2 language=ger "
               "-metadata:s:3 language=pt-BR -metadata:s:4 language=por -metadata:s:5 language=fre -metadata:s:6 "
               "language=eng in.mkv");
  }

  /// The tone of each audio track of the last output, with a star on the default one.
  [[nodiscard]] std::string tones() const {
    std::string text;
    int track = 0;
    const nlohmann::json streams = probe(out())["streams"];
    for (const auto& stream : streams) {
      if (stream["codec_type"] != "audio") continue;
      const long hertz = std::lround(pitch(decode_audio(out(), track++), 0.2, 0.7) / 10) * 10;
      text += fmt::format("{}{} ", hertz, stream["disposition"]["default"] == 1 ? "*" : "");
    }
    return text;
  }

  std::string tones_with(const std::string& track) {
    convert("in.mkv", "out.mkv", R"("audio": {"track": )" + track + "}");
    EXPECT_TRUE(no_warnings());
    return tones();
  }
};

TEST_F(TrackChoice, AudioIsChosenByIndexOrByLanguageInAnySpelling) {
  for (const char* german : {"1", R"("1")", R"("de")", R"("GER")", R"("deu")", R"("de_AT")"}) {
    EXPECT_EQ(tones_with(german), "880* ") << german;
  }
  EXPECT_EQ(tones_with(R"("pt")"), "660* 550 ");
  EXPECT_EQ(tones_with(R"("pt-br")"), "660* ");
  EXPECT_EQ(tones_with(R"([3, "en", "de", 0])"), "550* 440 880 ");
  EXPECT_EQ(tones_with(R"("all")"), "440 880* 660 550 ");
  EXPECT_EQ(tones_with(R"("none")"), "");
}

TEST_F(TrackChoice, AChoiceThatMatchesNothingIsRefusedWithTheTracksThatExist) {
  const Error audio = refusal("in.mkv", "out.mp4", R"("audio": {"track": ["de", "ja"]})");
  EXPECT_EQ(audio.kind().code, "no_such_track");
  EXPECT_EQ(audio.pointer(), "/outputs/0/audio/track");
  EXPECT_TRUE(says(audio.what(), R"(0 ("eng", aac, mono, "Commentary"); 1 ("ger", aac, mono, default))"));
  EXPECT_TRUE(says(refusal("in.mkv", "out.mp4", R"("subtitles": {"track": 2})").what(),
                   R"(0 ("fre", subrip); 1 ("eng", subrip).)"));
}

TEST_F(TrackChoice, WithoutADefaultFlagTheMainTrackComesFirst) {
  convert("in.mkv", "out.flv");
  EXPECT_EQ(tones(), "880 ");
  EXPECT_TRUE(warned(
      "Audio stream 1 (aac) was dropped: the flv container holds only one audio stream. Choose it with audio.track."));
  for (const char* output : {"out.m3u8", "out.ts"}) {
    convert("in.mkv", output);
    EXPECT_EQ(tones(), "880 440 660 550 ") << output;
  }
  make("-i in.mkv -map 0 -c copy -disposition:a:1 0 unflagged.mkv");
  convert("unflagged.mkv", "out.mp4");
  EXPECT_EQ(tones(), "440 880* 660 550 ");
}

TEST_F(TrackChoice, SubtitlesAreChosenLikeAudio) {
  convert("in.mkv", "out.mp4", R"("subtitles": {"track": "en"})");
  EXPECT_EQ(cues(), "00:00,200-00:00,800 Hello;");
  EXPECT_TRUE(probe_stream(out(), "s:1").is_null());
  convert("in.mkv", "out.ts", R"("subtitles": {"track": "none"})");
  EXPECT_TRUE(no_warnings());
}

TEST_F(TrackChoice, SubtitlesThatAreOffStayOff) {
  for (const char* output : {"out.mp4", "out.mov", "out.mkv", "out.webm"}) {
    convert("in.mkv", output);
    for (const char* track : {"s:0", "s:1"}) {
      EXPECT_EQ(probe_stream(out(), track)["disposition"]["default"], 0) << output;
    }
    EXPECT_TRUE(says(cues(), " Bonjour;")) << output;
  }
  make("-i in.mkv -map 0 -c copy -disposition:s:1 default on.mkv");
  convert("on.mkv", "out.mp4");
  EXPECT_EQ(probe_stream(out(), "s:0")["disposition"]["default"], 0);
  EXPECT_EQ(probe_stream(out(), "s:1")["disposition"]["default"], 1);
}

TEST_F(TrackChoice, ThePlanListsEveryStreamAndWhatBecomesOfIt) {
  const auto plan = pipeline::jobs::preview::Previewer(options_).plan(config::read_job(fmt::format(
      R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}", "audio": {{"track": "de", "channels": 2}}}}]}})",
      dir_ / "in.mkv", dir_ / "o.ts")));
  std::string streams;
  for (const auto& stream : plan.input.streams) {
    const auto& fate = plan.outputs.at(0).streams.at(stream.index);
    streams += fmt::format("{} {} {} {} {}{}: {} {}{}\n", stream.type, stream.track.value_or(-1), stream.format.codec,
                           stream.language, stream.format.channels, stream.is_default ? "*" : "", fate.action,
                           fate.format.channel_layout, fate.reason);
  }
  EXPECT_EQ(streams,
            "video -1 h264  0: encode \n"
            "audio 0 aac eng 1: drop the job did not choose it\n"
            "audio 1 aac ger 1*: encode stereo\n"
            "audio 2 aac pt-BR 1: drop the job did not choose it\n"
            "audio 3 aac por 1: drop the job did not choose it\n"
            "subtitle 0 subrip fre 0: drop the mpegts container cannot hold it\n"
            "subtitle 1 subrip eng 0: drop the mpegts container cannot hold it\n");
}

}  // namespace

}  // namespace stretchd::test
