#include <fmt/core.h>

#include <cmath>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

/// Frames that show their own number: its last hexadecimal digit on the left, and the rest on the right.
std::string numbered(double seconds, int rate = 25) {
  return fmt::format(R"(color=s=64x32:r={}:d={},format=yuv420p,)"
                     R"(geq=lum=24+12*if(lt(X\,32)\,mod(N\,16)\,floor(N/16)):cb=128:cr=128)",
                     rate, seconds);
}

/// Silent but for a tone from `from` seconds on, for a fifth of a second.
std::string beep(double from, double seconds) {
  return fmt::format(R"(-f lavfi -i aevalsrc=0.5*sin(2*PI*1000*(t-{0}))*between(t\,{0}\,{0}+0.2):s=48000:d={1} )", from,
                     seconds);
}

std::vector<int> counting(int first, int count) {
  std::vector<int> numbers(count);
  for (int& n : numbers) n = first++;
  return numbers;
}

class Time : public JobTest {
 protected:
  [[nodiscard]] std::vector<int> frame_numbers() const {
    std::vector<int> numbers;
    for (const Picture& frame : frames()) {
      const auto digit = [&](int left) { return std::lround((frame[0].mean({left, 8, left + 16, 24}) - 24) / 12); };
      numbers.push_back(static_cast<int>(digit(8) + 16 * digit(40)));
    }
    return numbers;
  }

  /// When each beep of the last output begins, for a player that counts samples and heeds only the first timestamp.
  [[nodiscard]] std::vector<double> beep_times() const {
    const std::vector<float> audio = decode_audio(out());
    const double start = frame_times(out(), "a:0").at(0);
    std::vector<double> times;
    for (std::size_t i = 0; i < audio.size(); ++i) {
      if (std::abs(audio[i]) < 0.15) continue;
      times.push_back(start + 1.0 * i / kSampleRate);
      i += kSampleRate / 4;
    }
    return times;
  }

  void expect_steady_times(std::size_t count, double period) const {
    const std::vector<double> times = frame_times(out());
    ASSERT_EQ(times.size(), count);
    for (std::size_t i = 0; i < count; ++i) ASSERT_NEAR(times[i], i * period, 0.001) << i;
  }

  /// One-second pieces of broadcast, each with a beep on its 11th frame, whose clocks begin at `offsets`.
  void make_spliced(const std::vector<double>& offsets, const std::string& audio_codec) const {
    std::vector<std::string> names;
    std::string outputs;
    for (const double offset : offsets) {
      names.push_back(fmt::format("{}.ts", names.size()));
      outputs += fmt::format("-c:v libx264 -c:a {} -output_ts_offset {} -mpegts_flags initial_discontinuity {} ",
                             audio_codec, offset, names.back());
    }
    make_from(numbered(1), beep(0.4, 1) + outputs);
    join("in.ts", names);
  }

  void damage(const std::string& name, std::initializer_list<double> places) const {
    std::string bytes = read_file(dir_ / name);
    for (const double place : places) bytes.replace(static_cast<std::size_t>(bytes.size() * place), 24, 24, '\xff');
    write_file(dir_ / name, bytes);
  }
};

TEST_F(Time, AVariableFrameRateKeepsItsFramesAndTheirTimes) {
  make_from(numbered(3, 30),
            R"(-f lavfi -i sine=d=3 -vf select=lt(t\,1)+gte(t\,2)+not(mod(n\,10)) -fps_mode vfr -bf 0 in.mp4)");
  const std::vector<double> expected = frame_times(dir_ / "in.mp4");
  ASSERT_EQ(expected.size(), 63);
  for (const char* output : {"out.mp4", "out.mkv", "out.webm"}) {
    convert("in.mp4", output);
    const std::vector<double> times = frame_times(out());
    ASSERT_EQ(times.size(), 63);
    for (std::size_t i = 0; i < 63; ++i) ASSERT_NEAR(times[i], expected[i], 0.00051) << output << i;
    EXPECT_NEAR(number(probe(out())["format"], "duration"), 3, 0.03) << output;
  }
  EXPECT_EQ(convert("in.mp4", "out.y4m").outputs[0].frames, 63);
  EXPECT_TRUE(warned("frame rate varies"));
  EXPECT_EQ(convert("in.mp4", "out.y4m", R"("video": {"frame_rate": 30})").outputs[0].frames, 90);
}

TEST_F(Time, LateAudioAndLateVideoKeepTheirOffset) {
  make_from(numbered(2), "-itsoffset 0.5 " + beep(0.3, 1.5) + "-c:a flac in.mkv");
  for (const char* output : {"out.mp4", "out.mkv", "out.webm", "out.ts"}) {
    convert("in.mkv", output);
    EXPECT_NEAR(beep_times().at(0) - frame_times(out()).at(0), 0.8, 0.003) << output;
  }
  make(beep(0.8, 2) + "-itsoffset 0.6 -f lavfi -i " + numbered(1) + " -fps_mode passthrough -c:a flac late.mkv");
  convert("late.mkv", "out.mp4");
  EXPECT_NEAR(frame_times(out()).at(0), 0.6, 0.002);
  EXPECT_NEAR(beep_times().at(0), 0.8, 0.003);
}

TEST_F(Time, FramesThatAnEditListHidesStayHidden) {
  make_from(numbered(3), beep(2, 3) + "-g 250 t.mp4");
  make("-ss 1.2 -i t.mp4 -c copy in.mp4");
  convert("in.mp4", "out.mp4");
  EXPECT_EQ(frame_numbers(), counting(30, 45));
  EXPECT_NEAR(number(probe(out())["format"], "duration"), 1.8, 0.01);
  EXPECT_NEAR(beep_times().at(0), 0.8, 0.003);
  EXPECT_TRUE(no_warnings());
}

TEST_F(Time, ATimestampWrapLeavesNoTrace) {
  make_from(numbered(4), beep(3, 4) + "-c:v libx264 -g 25 -output_ts_offset 95440 in.ts");
  convert("in.ts", "out.mp4");
  expect_steady_times(100, 0.04);
  EXPECT_NEAR(beep_times().at(0), 3, 0.003);
  EXPECT_TRUE(no_warnings());
  convert("in.ts", "out.y4m", "", R"("start": 3.2)");
  EXPECT_EQ(frame_numbers(), counting(80, 20));
}

TEST_F(Time, TimestampJumpsAreClosedWithTheAudioInSync) {
  for (const char* audio_codec : {"mp2", "aac"}) {
    make_spliced({3000, 10, 30, 10, 10, 60000}, audio_codec);
    for (const char* output : {"out.mp4", "out.ts"}) {
      SCOPED_TRACE(fmt::format("{} to {}", audio_codec, output));
      convert("in.ts", output);
      const std::vector<double> times = frame_times(out());
      const std::vector<double> beeps = beep_times();
      ASSERT_EQ(times.size(), 150);
      ASSERT_EQ(beeps.size(), 6);
      EXPECT_NEAR(times.back() - times.front(), 5.96, 0.15);
      for (std::size_t i = 0; i < 6; ++i) EXPECT_NEAR(beeps[i], times[25 * i + 10], 0.041) << i;
      EXPECT_TRUE(warned("5 jumps"));
    }
  }
  convert("in.ts", "out.y4m", "", R"("start": 4.5, "duration": 0.2)");
  const std::vector<int> numbers = frame_numbers();
  EXPECT_EQ(numbers, counting(numbers.at(0), 5));
  EXPECT_NEAR(numbers[0], 12, 2);
}

TEST_F(Time, AStartAfterASmallJumpIsExact) {
  make_from(numbered(10), "-c:v libx264 -g 25 -bf 0 a.ts -c:v libx264 -g 25 -bf 0 -output_ts_offset 9 b.ts");
  join("in.ts", {"a.ts", "b.ts", "b.ts"});
  convert("in.ts", "out.y4m", "", R"("start": 16, "duration": 0.2)");
  EXPECT_EQ(frame_numbers(), counting(150, 5));
}

TEST_F(Time, AStartInFragmentedHlsIsExact) {
  make_from(numbered(8), "-c:v libx264 -g 25 -hls_time 1 -hls_list_size 0 -hls_segment_type fmp4 in.m3u8");
  convert("in.m3u8", "out.y4m", "", R"("start": 5.2, "duration": 1)");
  EXPECT_EQ(frame_numbers(), counting(130, 25));
}

TEST_F(Time, AudioWhoseTimesLibavMiscountsHasNoGaps) {
  const std::string clicks = R"(aevalsrc=0.1*sin(2000*t)+0.6*sin(6000*t)*lt(mod(t\,0.5)\,0.05):d=6:s=48000)";
  make_from(numbered(6), "-f lavfi -i " + clicks + " -c:v libtheora -c:a libvorbis in.ogv");
  make_from(numbered(3),
            "-f lavfi -i sine=d=3 -c:v libx264 -c:a aac -ar 48000 a.ts -c:v libx264 -c:a aac -ar 22050 "
            "-output_ts_offset 3 b.ts");
  join("in.ts", {"a.ts", "b.ts"});
  for (const auto& [input, from] : {std::pair("in.ogv", 0.2), std::pair("in.ts", 3.4)}) {
    convert(input, "out.mp4");
    const std::vector<float> audio = decode_audio(out());
    for (int step = 0; from + 0.02 * step < 5.7; ++step) {
      ASSERT_GT(loudness(audio, from + 0.02 * step, from + 0.02 * (step + 1)), 0.03) << input << " step " << step;
    }
  }
}

TEST_F(Time, LossesThatLibavIgnoresAreReportedAndIntactFilesGetNoWarning) {
  make_from("testsrc2=s=160x90:d=4",
            "-g 25 -movflags frag_keyframe+empty_moov in.mp4 -c:v mjpeg in.avi -seekable 0 "
            "piped.avi -output_ts_offset 5000 -flvflags no_duration_filesize in.flv");
  for (const char* input : {"in.mp4", "in.avi", "piped.avi", "in.flv"}) {
    convert(input, "out.y4m");
    EXPECT_TRUE(no_warnings()) << input;
  }
  const auto erase_second = [&](const char* input, const std::string& tag) {
    std::string bytes = read_file(dir_ / input);
    const std::size_t first = bytes.find(tag, bytes.find(tag == "moof" ? "moov" : "movi"));
    write_file(dir_ / input, bytes.replace(bytes.find(tag, first + 1) - 4, 16, 16, '\0'));
    convert(input, "out.y4m");
  };
  erase_second("in.mp4", "moof");
  EXPECT_TRUE(warned("it ends at 1.00 s"));
  erase_second("in.avi", "00dc");
  EXPECT_TRUE(warned("1 damaged packet"));
  std::filesystem::resize_file(dir_ / "in.flv", std::filesystem::file_size(dir_ / "in.flv") / 2);
  convert("in.flv", "out.y4m");
  EXPECT_TRUE(warned("truncated"));
}

TEST_F(Time, MissingAndEqualTimestampsAreReplaced) {
  make_from(numbered(1, 30),
            "-c:v libx264 in.h264 -c:v libx264 in.avi -c:v libvpx-vp9 -bsf:v setts=ts=0 -deadline realtime in.ivf");
  for (const char* input : {"in.h264", "in.avi"}) {
    SCOPED_TRACE(input);
    convert(input, "out.mp4");
    expect_steady_times(30, 1.0 / 30);
  }
  convert("in.h264", "out.y4m", "", R"("start": 0.5)");
  EXPECT_EQ(frame_numbers(), counting(15, 15));

  std::string ivf = read_file(dir_ / "in.ivf");
  for (std::size_t at = 32; at < ivf.size(); at += 12 + static_cast<std::uint8_t>(ivf[at]) + 256 * ivf[at + 1]) {
    ivf.replace(at + 4, 8, 8, '\0');
  }
  write_file(dir_ / "in.ivf", ivf);
  convert("in.ivf", "out.mp4");
  expect_steady_times(30, 1.0 / 30);
  EXPECT_TRUE(warned("29 frames"));
}

TEST_F(Time, AStartBetweenKeyframesShowsNoCorruptFrames) {
  for (const char* codec :
       {"libx264", "mpeg2video -q:v 1", "libx265 -x265-params log-level=none:open-gop=0:scenecut=0"}) {
    SCOPED_TRACE(codec);
    make_from(numbered(2), beep(1.6, 2) + fmt::format("-g 25 -sc_threshold {} -c:v {} t.ts",
                                                      codec[0] == 'l' ? 0 : 1000000000, codec));
    const std::string bytes = read_file(dir_ / "t.ts");
    write_file(dir_ / "in.ts", bytes.substr(bytes.size() / 188 / 5 * 188));
    convert("in.ts", "out.mp4");
    EXPECT_EQ(frame_numbers(), counting(25, 25));
    EXPECT_NEAR(beep_times().at(0), frame_times(out()).at(15), 0.003);
    EXPECT_EQ(report_.warnings.size(), 1);
    EXPECT_TRUE(warned("between keyframes"));
  }
}

TEST_F(Time, StartAndDurationAreExactToTheFrame) {
  make_from(numbered(8), beep(5.6, 8) +
                             "-g 30 in.mp4 -g 30 -x264-params open-gop=1 -c:a flac in.mkv -g 30 -c:v libx264 in.ts "
                             "-g 30 -bf 2 -q:v 1 -c:v mpeg2video in.mpg -g 30 -q:v 1 -c:a pcm_s16le in.avi "
                             "-g 30 -deadline realtime in.webm in.y4m");
  for (const std::string input : {"in.mp4", "in.mkv", "in.ts", "in.mpg", "in.avi", "in.webm", "in.y4m"}) {
    SCOPED_TRACE(input);
    convert(input, "out.mp4", "", R"("start": 5.2, "duration": 1)");
    EXPECT_EQ(frame_numbers(), counting(130, 25));
    EXPECT_TRUE(no_warnings());
    if (input != "in.y4m") {
      EXPECT_NEAR(beep_times().at(0), 0.4, input == "in.webm" ? 0.015 : 0.003);
    }
  }
  convert("in.mp4", "out.mp4", "", R"("start": 0.5, "duration": 0.4)");
  EXPECT_EQ(frame_numbers(), counting(13, 10));
  expect_steady_times(10, 0.04);
  EXPECT_NEAR(number(probe(out())["format"], "duration"), 0.4, 0.025);

  const Error late = refusal("in.mp4", "late.mp4", "", R"("start": 9)");
  EXPECT_EQ(late.pointer(), "/input/start");
  EXPECT_TRUE(says(late.what(), "8.00 s"));
}

TEST_F(Time, ALateStartDoesNotDecodeWhatLiesBeforeIt) {
  make_from("testsrc2=s=160x90:d=8", "-g 25 in.mp4 -g 25 -c:v libx264 in.ts");
  for (const char* input : {"in.mp4", "in.ts"}) {
    damage(input, {0.25, 0.3, 0.35, 0.4});
    convert(input, "out.y4m");
    EXPECT_TRUE(warned("damaged"));
    EXPECT_EQ(convert(input, "out.y4m", "", R"("start": 7)").outputs[0].frames, 25);
    EXPECT_TRUE(no_warnings());
  }
}

TEST_F(Time, BadPacketsAreCountedAndTheOutputKeepsItsFullLength) {
  make_from("testsrc2=s=160x90:d=2", "-g 10 in.mp4");
  std::string bytes = read_file(dir_ / "in.mp4");
  const nlohmann::json probed = probe_frames(dir_ / "in.mp4");
  for (const int frame : {9, 19, 39}) {
    bytes.replace(static_cast<std::size_t>(number(probed[frame], "pkt_pos")), 4, 4, '\xff');
  }
  write_file(dir_ / "in.mp4", bytes);
  options_.threads = 1;
  convert("in.mp4");
  EXPECT_TRUE(warned("3 damaged packets"));
  EXPECT_GE(report_.outputs[0].frames, 47);
  EXPECT_NEAR(number(probe(out())["format"], "duration"), 2, 0.001);
}

TEST_F(Time, ATruncatedFileGivesWhatCanBeReadAndSaysWhereItEnded) {
  make_from("testsrc2=s=160x90:d=4", "-movflags +faststart in.mp4 in.mkv -c:v libx264 in.ts in.avi in.flv in.y4m");
  for (const char* input : {"in.mp4", "in.mkv", "in.ts", "in.avi", "in.flv", "in.y4m"}) {
    SCOPED_TRACE(input);
    convert(input, "out.y4m");
    EXPECT_TRUE(no_warnings());
    std::filesystem::resize_file(dir_ / input, std::filesystem::file_size(dir_ / input) * 6 / 10 + 7);
    convert(input, "out.mp4");
    EXPECT_NEAR(report_.outputs[0].frames, 55, 20);
    EXPECT_TRUE(warned(fmt::format("truncated: it ends at {:.2f} s", frame_times(out()).back() + 0.04)));
  }
}

TEST_F(Time, AFileWithNoDecodableFrameFails) {
  make_from("testsrc2=s=160x90:d=0.4", "-movflags +faststart in.mp4");
  std::string bytes = read_file(dir_ / "in.mp4");
  std::fill(bytes.begin() + bytes.find("mdat") + 4, bytes.end(), '\xff');
  write_file(dir_ / "in.mp4", bytes);
  EXPECT_EQ(refusal("in.mp4", "out.mp4").kind().code, "input_undecodable");
}

TEST_F(Time, AFrameRateDropsAndRepeatsFrames) {
  make_from(numbered(0.4, 50), "in.mkv");
  convert("in.mkv", "out.mp4", R"("video": {"frame_rate": 25})");
  EXPECT_EQ(frame_numbers(), (std::vector{0, 2, 4, 6, 8, 10, 12, 14, 16, 18}));
  expect_steady_times(10, 0.04);
  convert("in.mkv", "out.mp4", R"("video": {"frame_rate": 100})", R"("duration": 0.06)");
  EXPECT_EQ(frame_numbers(), (std::vector{0, 0, 1, 1, 2, 2}));
}

}  // namespace
}  // namespace stretchd::test
