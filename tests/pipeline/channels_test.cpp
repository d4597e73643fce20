#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "tests/pipeline/job_test.hpp"
#include "tests/support/playlist.hpp"
#include "tests/support/process.hpp"
#include "tests/support/tones.hpp"

namespace stretchd::test {
namespace {

using Speakers = std::vector<std::string>;

/// Every layout of up to eight channels that FFmpeg 5.1 has a name for, as `ffmpeg -layouts` lists them.
const std::map<std::string, std::string>& named_layouts() {
  static const std::map<std::string, std::string> layouts{{"mono", "FC"},
                                                          {"stereo", "FL FR"},
                                                          {"2.1", "FL FR LFE"},
                                                          {"3.0", "FL FR FC"},
                                                          {"3.0(back)", "FL FR BC"},
                                                          {"4.0", "FL FR FC BC"},
                                                          {"quad", "FL FR BL BR"},
                                                          {"quad(side)", "FL FR SL SR"},
                                                          {"3.1", "FL FR FC LFE"},
                                                          {"5.0", "FL FR FC BL BR"},
                                                          {"5.0(side)", "FL FR FC SL SR"},
                                                          {"4.1", "FL FR FC LFE BC"},
                                                          {"5.1", "FL FR FC LFE BL BR"},
                                                          {"5.1(side)", "FL FR FC LFE SL SR"},
                                                          {"6.0", "FL FR FC BC SL SR"},
                                                          {"6.0(front)", "FL FR FLC FRC SL SR"},
                                                          {"hexagonal", "FL FR FC BL BR BC"},
                                                          {"6.1", "FL FR FC LFE BC SL SR"},
                                                          {"6.1(back)", "FL FR FC LFE BL BR BC"},
                                                          {"6.1(front)", "FL FR LFE FLC FRC SL SR"},
                                                          {"7.0", "FL FR FC BL BR SL SR"},
                                                          {"7.0(front)", "FL FR FC FLC FRC SL SR"},
                                                          {"7.1", "FL FR FC LFE BL BR SL SR"},
                                                          {"7.1(wide)", "FL FR FC LFE BL BR FLC FRC"},
                                                          {"7.1(wide-side)", "FL FR FC LFE FLC FRC SL SR"},
                                                          {"octagonal", "FL FR FC BL BR BC SL SR"}};
  return layouts;
}

/// For a layout without a name, such as "6c", the speakers are empty strings.
Speakers speakers_of(const std::string& layout) {
  if (!named_layouts().contains(layout)) return Speakers(layout.at(0) - '0');
  std::istringstream names(named_layouts().at(layout));
  return {std::istream_iterator<std::string>(names), {}};
}

std::vector<int> tones_for(const Speakers& speakers) {
  std::vector<int> hertz;
  for (const std::string& speaker : speakers) {
    hertz.push_back(speaker == "LFE" ? 60 : 400 + 200 * static_cast<int>(hertz.size()));
  }
  return hertz;
}

/// What players assume for a track that does not name its channels.
Speakers assumed_speakers(std::size_t count) {
  return speakers_of(std::array{"mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"}.at(count - 1));
}

/// Where `speaker` is in `output`. One pair of surrounds may be called either side or back.
std::ptrdiff_t place_of(std::string speaker, const Speakers& input, const Speakers& output) {
  const auto has = [](const Speakers& all, const std::string& one) { return std::ranges::count(all, one) != 0; };
  if (speaker == "SL" || speaker == "SR" || speaker == "BL" || speaker == "BR") {
    const std::string twin{speaker[0] == 'S' ? 'B' : 'S', speaker[1]};
    const bool back_pair_is_taken = speaker[0] == 'B' && has(input, "BC") && !has(output, "BC");
    if (!has(input, twin) && has(output, twin) && (!has(output, speaker) || back_pair_is_taken)) speaker = twin;
  }
  return has(output, speaker) ? std::ranges::find(output, speaker) - output.begin() : -1;
}

struct Target {
  const char* extension;
  const char* codec;
};

/// One input holds every layout as a track of its own, so that a job for each target covers them all.
class EveryLayout : public JobTest, public testing::WithParamInterface<Target> {
 protected:
  /// Checks the tones of the input's `layout` in the output's `track`, described by ffprobe as `stream`.
  void check(const std::string& layout, int input_stream, int track, const nlohmann::json& stream) {
    SCOPED_TRACE(layout + " as " + stream.value("channel_layout", "unnamed"));
    const AudioChannels channels = decode_channels(media(), track);
    const Speakers input = speakers_of(layout);
    const Speakers output =
        stream.contains("channel_layout") ? speakers_of(stream["channel_layout"]) : assumed_speakers(channels.size());
    const std::vector<int> hertz = tones_for(input);
    bool moved_any = false;
    for (std::size_t i = 0; i < input.size(); ++i) {
      std::vector<double> levels;
      for (const auto& channel : channels) levels.push_back(tone_level(channel, hertz[i], 0.1, 0.3));
      std::ptrdiff_t place = input[i].empty() ? static_cast<std::ptrdiff_t>(i) : place_of(input[i], input, output);
      // A lossy codec may keep only the bass of the channel that it takes for LFE.
      if (input[i].empty() && output.at(i) == "LFE" && levels[i] < 0.05) place = -1;
      moved_any = moved_any || place < 0;
      if (place < 0) {
        EXPECT_GT(std::ranges::max(levels), 0.03) << "channel " << i << " is not heard";
        continue;
      }
      for (std::ptrdiff_t j = 0; j < std::ssize(levels); ++j) {
        EXPECT_NEAR(levels[j], j == place ? 0.1 : 0, 0.02) << "channel " << i << " in channel " << j;
      }
    }
    EXPECT_EQ(static_cast<bool>(warned(fmt::format("Audio stream {} (", input_stream))), moved_any)
        << testing::PrintToString(report_.warnings);
    if (moved_any) {
      EXPECT_FALSE(layout.starts_with("5.") || layout.starts_with("quad") || layout == "7.1" || input.size() < 5);
    }
  }

  void check_all(const std::vector<std::string>& layouts, const std::string& input, const std::string& input_codec) {
    std::string inputs;
    std::string maps = " -map 0";
    for (std::size_t i = 0; i < layouts.size(); ++i) {
      const std::string& layout = layouts[i];
      // FFmpeg names the channels of its filters' output unless it is told not to guess.
      if (named_layouts().contains(layout)) {
        inputs += ' ' + tones_input(layout, tones_for(speakers_of(layout)), 0.4);
      } else {
        make(fmt::format("{} -c:a pcm_s16le {}.mka", tones_input(layout, tones_for(speakers_of(layout)), 0.4), i));
        inputs += fmt::format(" -guess_layout_max 0 -i {}.mka", i);
      }
      maps += fmt::format(" -map {}", i + 1);
    }
    make_video(0.4, fmt::format("{}{} -c:a {} {}", inputs, maps, input_codec, input));
    // FLV holds one track at a time.
    const bool singly = GetParam().extension == std::string("flv");
    for (int first = 0; first < (singly ? std::ssize(layouts) : 1); ++first) {
      convert(input, std::string("out.") + GetParam().extension,
              fmt::format(R"("audio": {{"codec": "{}", "track": "{}"}})", GetParam().codec,
                          singly ? std::to_string(first) : "all"));
      const nlohmann::json streams = probe(media())["streams"];
      ASSERT_EQ(streams.size(), singly ? 2 : layouts.size() + 1);
      for (int track = 0; track + 1 < std::ssize(streams); ++track) {
        check(layouts[first + track], first + track + 1, track, streams[track + 1]);
      }
    }
  }

  [[nodiscard]] std::string media() const { return out().ends_with("m3u8") ? segments_of(out()).at(0).path : out(); }
};

TEST_P(EveryLayout, EachToneIsInItsPlaceOrAWarningSaysThatItWasMoved) {
  std::vector<std::string> named;
  for (const auto& layout : named_layouts()) named.push_back(layout.first);
  check_all(named, "named.mkv", "wavpack");
  check_all({"1c", "2c", "3c", "4c", "5c", "6c", "7c", "8c"}, "unnamed.mkv", "copy");
}

INSTANTIATE_TEST_SUITE_P(, EveryLayout,
                         testing::Values(Target{"mp4", "aac"}, Target{"mp4", "opus"}, Target{"mp4", "flac"},
                                         Target{"mov", "aac"}, Target{"mkv", "aac"}, Target{"mkv", "opus"},
                                         Target{"mkv", "flac"}, Target{"webm", "opus"}, Target{"ts", "aac"},
                                         Target{"ts", "opus"}, Target{"flv", "aac"}, Target{"m3u8", "aac"}),
                         [](const auto& info) { return fmt::format("{}_{}", info.param.extension, info.param.codec); });

using Channels = JobTest;

TEST_F(Channels, PcmStaysLosslessAndKeepsItsLayout) {
  for (const std::string layout : {"2.1", "quad", "5.1", "6.0", "7.1"}) {
    make_video(0.4, tones_input(layout, tones_for(speakers_of(layout)), 0.4) + "  -c:a pcm_s24be in.mov");
    for (const char* output : {"out.mov", "out.mkv"}) {
      SCOPED_TRACE(layout + " to " + output);
      convert("in.mov", output);
      EXPECT_TRUE(no_warnings());
      EXPECT_TRUE(decode_channels(out()) == decode_channels(dir_ / "in.mov"));
      const bool is_assumed = out().ends_with("mkv") && (layout == "5.1" || layout == "7.1");
      EXPECT_EQ(probe_stream(out(), "a:0").value("channel_layout", ""), is_assumed ? "" : layout);
    }
  }
}

TEST_F(Channels, MoreThanEightAreMixedDownWithAWarning) {
  make_video(0.4, "-f lavfi -i sine=r=48000:d=0.4 -af pan=hexadecagonal|c15=c0 -c:a pcm_s16le in.mov");
  convert("in.mov", "out.mp4");
  EXPECT_GT(loudness(decode_audio(out()), 0.1, 0.3), 0.002);
  EXPECT_TRUE(warned("mixed down from 16 channels to 8"));
}

TEST_F(Channels, AacWithACustomLayoutDecodesInEverySegment) {
  const std::vector hertz{400, 600, 800, 60, 1200, 1400};
  make_video(5, tones_input("5.1(side)", hertz, 5) + " -c:a aac in.mkv -c:a aac in.ts");
  for (const char* input : {"in.mkv", "in.ts"}) {
    convert(input, "out.m3u8");
    EXPECT_TRUE(no_warnings());
    ASSERT_EQ(segments_of(out()).size(), 3);
    for (const Segment& segment : segments_of(out())) {
      const AudioChannels channels = decode_channels(segment.path);
      for (int i = 0; i < 6; ++i) {
        EXPECT_NEAR(tone_level(channels.at(i), hertz[i], 0.2, 0.7), 0.1, 0.02) << input << ' ' << i;
      }
    }
  }
  EXPECT_EQ(refusal("in.mkv", "copy.m3u8", R"("audio": {"codec": "copy"})").pointer(), "/outputs/0/audio/codec");
}

TEST_F(Channels, ADownmixKeepsTheDialogueAtItsLevel) {
  const std::vector hertz{400, 600, 800, 60, 1200, 1400};
  make_video(0.4, tones_input("5.1", hertz, 0.4) + " -c:a flac in.mkv");
  convert("in.mkv", "out.mkv", R"("audio": {"channels": 2, "codec": "flac"})");
  EXPECT_TRUE(no_warnings());
  const AudioChannels stereo = decode_channels(out());
  ASSERT_EQ(stereo.size(), 2);
  // ITU-R BS.775: the centre and each surround at -3 dB.
  const std::vector<std::pair<int, double>> left{{400, 0.1}, {600, 0}, {800, 0.0707}, {1200, 0.0707}, {1400, 0}};
  for (const auto& tone : left) {
    EXPECT_NEAR(tone_level(stereo[0], tone.first, 0.1, 0.3), tone.second, 0.001) << tone.first;
  }
  EXPECT_NEAR(tone_level(stereo[1], 800, 0.1, 0.3), 0.0707, 0.001);

  convert("in.mkv", "out.mp4", R"("audio": {"channels": "mono", "sample_rate": 22050})");
  EXPECT_EQ(probe_stream(out(), "a:0")["sample_rate"], "22050");
  const AudioChannels mono = decode_channels(out());
  ASSERT_EQ(mono.size(), 1);
  for (const int tone : hertz) EXPECT_GT(tone_level(mono[0], tone, 0.1, 0.3), tone == 800 ? 0.06 : 0.02) << tone;
}

TEST_F(Channels, ADownmixOfFullScaleChannelsDoesNotClip) {
  make_video(1, tones_input("7.1", std::vector(8, 500), 1, 0.99) + " -c:a flac in.mkv");
  for (const char* keys :
       {R"("channels": 2, "codec": "flac")", R"("channels": 1, "codec": "flac")", R"("channels": 2)"}) {
    convert("in.mkv", "out.mp4", fmt::format(R"("audio": {{{}}})", keys));
    const std::vector<float> audio = decode_channels(out()).at(0);
    EXPECT_LT(std::ranges::max(audio), 0.99) << keys;
    EXPECT_GT(tone_level(audio, 500, 0.2, 0.8), 0.7) << keys;
    // Clipping would add odd harmonics.
    EXPECT_LT(tone_level(audio, 1500, 0.2, 0.8), 0.002) << keys;
  }
}

TEST_F(Channels, LoudStereoGetsHeadroomInMono) {
  make_video(1, tones_input("stereo", {500, 500}, 1, 0.99) + " -c:a flac in.mkv");
  convert("in.mkv", "out.mkv", R"("audio": {"channels": 1, "codec": "flac"})");
  EXPECT_NEAR(20 * std::log10(std::ranges::max(decode_channels(out()).at(0))), -1.5, 0.1);
}

TEST_F(Channels, ASampleRateThatTheCodecLacksIsRefused) {
  make_video(0.2, "-f lavfi -i sine=d=0.2 in.mp4");
  EXPECT_TRUE(says(refusal("in.mp4", "out.webm", R"("audio": {"sample_rate": 44100})").what(), "Use 48000"));
  EXPECT_EQ(refusal("in.mp4", "out.mp4", R"("audio": {"sample_rate": 30000})").pointer(),
            "/outputs/0/audio/sample_rate");
}

TEST_F(Channels, MergedTracksStayInSyncWhateverTheirStartLengthAndRate) {
  make_video(6,
             "-f lavfi -i sine=400:r=48000:d=6 -itsoffset 1 -f lavfi -i sine=600:r=44100:d=0.5 -f lavfi -i "
             "sine=800:r=48000:d=6 "
             "-map 0 -map 1 -map 2 -map 3 -c:a pcm_s16le in.mkv");
  convert("in.mkv", "out.mp4", R"("audio": {"merge": true, "track": [1, 0], "codec": "flac"})");
  EXPECT_TRUE(no_warnings());
  ASSERT_EQ(probe(out())["streams"].size(), 2);
  const AudioChannels stereo = decode_channels(out());
  ASSERT_EQ(stereo.size(), 2);
  EXPECT_NEAR(stereo[0].size(), 6 * kSampleRate, 48);
  EXPECT_EQ(loudness(stereo[0], 0, 0.995) + loudness(stereo[0], 1.505, 5.99), 0);
  EXPECT_NEAR(tone_level(stereo[0], 600, 1.005, 1.495), 0.125, 0.002);
  EXPECT_NEAR(tone_level(stereo[1], 400, 0, 5.99), 0.125, 0.002);

  convert("in.mkv", "out.mov", R"("audio": {"merge": true})");
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_name"], "pcm_s16le");
  EXPECT_NEAR(tone_level(decode_channels(out()).at(2), 800, 0, 5.9), 0.125, 0.002);
  EXPECT_TRUE(says(refusal("out.mov", "again.mov", R"("audio": {"merge": true})").what(), "has 3 channels"));
}

}  // namespace

}  // namespace stretchd::test
