#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "config/job_document.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/numbered.hpp"
#include "tests/support/playlist.hpp"
#include "tests/support/process.hpp"
#include "tests/support/tones.hpp"

namespace stretchd::test {
namespace {

class Duration : public JobTest {
 protected:
  /// Checks that the last output's playlist lasts `seconds` in segments of the usual length, each of which has video
  /// and audio of its own that decode without the others.
  void expect_playlist_of(double seconds) const {
    double total = 0;
    for (const Segment& segment : segments_of(out())) {
      total += segment.seconds;
      EXPECT_LT(segment.seconds, 2.5) << segment.path;
      const CommandResult decoded =
          run({"ffprobe", "-v", "warning", "-count_frames", "-show_streams", "-of", "json", segment.path});
      EXPECT_FALSE(says(decoded.err, "rror") || says(decoded.err, "Could not")) << decoded.err;
      const nlohmann::json streams = nlohmann::json::parse(decoded.out).at("streams");
      ASSERT_EQ(streams.size(), 2);
      EXPECT_GE(number(streams[0], "nb_read_frames"), 1) << segment.path;
      EXPECT_NEAR(number(streams[1], "nb_read_frames") * 1024 / kSampleRate, segment.seconds, 0.5) << segment.path;
    }
    EXPECT_NEAR(total, seconds, 0.06);
  }

  [[nodiscard]] double length() const { return number(probe(out())["format"], "duration"); }
};

struct Timing {
  int fps = 25;
  int frames = 1;
  int b_frames = 0;
  double video_start = 0;
  double audio_start = 0;
  double audio_seconds = 0;
  double audio_delay = 0;  ///< How much later than its video the audio is stored. Negative for earlier.
  std::string container;

  [[nodiscard]] double video_end() const { return video_start + 1.0 * frames / fps; }
  [[nodiscard]] double end() const { return std::max(video_end(), audio_start + audio_seconds); }
};

/// Remuxes a file with its audio stored `delay` seconds after the video of the same time, which ffmpeg cannot do.
void reinterleave(const std::string& from, const std::string& to, double delay) {
  AVFormatContext* input = nullptr;
  AVFormatContext* output = nullptr;
  pipeline::must(avformat_open_input(&input, from.c_str(), nullptr, nullptr));
  input->max_analyze_duration = std::numeric_limits<std::int64_t>::max();
  pipeline::must(avformat_find_stream_info(input, nullptr));
  pipeline::must(avformat_alloc_output_context2(&output, nullptr, nullptr, to.c_str()));
  for (const AVStream* stream : pipeline::streams_of(*input)) {
    AVStream* copy = avformat_new_stream(output, nullptr);
    avcodec_parameters_copy(copy->codecpar, stream->codecpar);
    copy->time_base = stream->time_base;
    copy->avg_frame_rate = stream->avg_frame_rate;
  }
  pipeline::must(avio_open(&output->pb, to.c_str(), AVIO_FLAG_WRITE));
  pipeline::must(avformat_write_header(output, nullptr));
  std::multimap<double, pipeline::PacketPtr> packets;
  std::array<double, 2> times{-100, -100};
  for (auto packet = pipeline::make_packet(); av_read_frame(input, packet.get()) >= 0;
       packet = pipeline::make_packet()) {
    const int stream = packet->stream_index;
    times.at(stream) = std::max(times.at(stream), packet->pts * av_q2d(input->streams[stream]->time_base));
    av_packet_rescale_ts(packet.get(), input->streams[stream]->time_base, output->streams[stream]->time_base);
    packets.emplace(times.at(stream) + stream * delay, std::move(packet));
  }
  for (const auto& packet : packets) pipeline::must(av_write_frame(output, packet.second.get()));
  pipeline::must(av_write_trailer(output));
  avio_closep(&output->pb);
  avformat_free_context(output);
  avformat_close_input(&input);
}

Timing random_timing(std::mt19937& random) {
  const auto pick = [&](const auto& values) { return values.at(random() % values.size()); };
  Timing timing{.fps = pick(std::array{1, 2, 5, 10, 25, 60}), .b_frames = pick(std::array{0, 2, 8})};
  timing.frames = std::max(1, static_cast<int>(timing.fps * pick(std::array{0.0, 1.3, 4.0, 7.5, 14.0})));
  (random() % 2 == 0 ? timing.video_start : timing.audio_start) = pick(std::array{0.0, 0.0, 0.3, 3.0, 11.0});
  timing.audio_seconds = pick(std::array{0.7, 4.0, 7.5, 15.0});
  timing.container = pick(std::array{"mkv", "mkv", "mp4", "flv"});
  timing.audio_delay = timing.container == "flv" ? 0 : pick(std::array{0.0, -30.0, 6.0, 30.0});
  return timing;
}

class RandomTiming : public Duration, public testing::WithParamInterface<int> {
 protected:
  static constexpr double kBeepSeconds = 0.4;  ///< From the start of the audio.

  void make_input(const Timing& timing) {
    make_numbered_clip(
        dir_ / "v.mp4",
        {.frames = timing.frames,
         .rate = std::to_string(timing.fps),
         .arguments = fmt::format("-c:v libx264 -preset veryfast -g 12 -bf {} -b_strategy 0", timing.b_frames)});
    // The audio is quiet until the beep begins.
    make(
        fmt::format("-itsoffset {} -i v.mp4 -itsoffset {} -f lavfi -i "
                    "aevalsrc=0.3*gte(t\\,{})*sin(2*PI*1000*t):s=48000:d={} -c:v copy -c:a {} "
                    "-copyts t.{}",
                    timing.video_start, timing.audio_start, kBeepSeconds, timing.audio_seconds,
                    timing.container == "mkv" ? "pcm_s16le" : "aac", timing.container));
    const std::string extension = '.' + timing.container;
    if (timing.audio_delay == 0) return std::filesystem::rename(dir_ / ("t" + extension), dir_ / ("in" + extension));
    reinterleave(dir_ / ("t" + extension), dir_ / ("in" + extension), timing.audio_delay);
  }

  /// The time of the beep, and of each numbered frame's first appearance, on the last output's own clock.
  void expect_sync(const Timing& timing, double start) const {
    const std::vector<float> audio = decode_audio(out());
    const auto beep = std::ranges::find_if(audio, [](float sample) { return std::abs(sample) > 0.15; }) - audio.begin();
    const double beep_time = frame_times(out(), "a:0").at(0) + 1.0 * beep / kSampleRate;
    const std::vector<double> times = frame_times(out());
    const std::vector<int> numbers = read_numbers(out());
    ASSERT_EQ(times.size(), numbers.size());
    // Frame 0 looks like the black before it, so it is left out.
    for (int number = 1; number < timing.frames; ++number) {
      const double in_input = timing.video_start + 1.0 * number / timing.fps;
      if (in_input < start) continue;
      const auto found = std::ranges::find(numbers, number);
      ASSERT_NE(found, numbers.end()) << "frame " << number;
      ASSERT_NEAR(times[found - numbers.begin()] - beep_time, in_input - timing.audio_start - kBeepSeconds, 0.005)
          << "frame " << number;
    }
  }
};

TEST_P(RandomTiming, DurationAndSyncAreThoseOfTheInput) {
  std::mt19937 random(GetParam());
  const Timing timing = random_timing(random);
  SCOPED_TRACE(
      fmt::format("{} frames at {} fps from {} s with {} B-frames; {} s of audio from {} s, stored {} s late; {}",
                  timing.frames, timing.fps, timing.video_start, timing.b_frames, timing.audio_seconds,
                  timing.audio_start, timing.audio_delay, timing.container));
  make_input(timing);
  const std::string other = std::array{"out.mp4", "out.mkv", "out.mov", "out.webm"}.at(random() % 4);
  for (const std::string& output : {std::string("out.m3u8"), other}) {
    SCOPED_TRACE(output);
    convert("in." + timing.container, output);
    EXPECT_TRUE(no_warnings());
    expect_sync(timing, 0);
    if (output == other) {
      EXPECT_NEAR(length(), timing.end(), 0.06);
    } else {
      expect_playlist_of(timing.end());
    }
  }
  const double start = std::floor(timing.end() * static_cast<double>(random() % 80) / 10) / 10;
  SCOPED_TRACE(fmt::format("from {} s", start));
  convert("in." + timing.container, "out.m3u8", "", fmt::format(R"("start": {})", start));
  EXPECT_TRUE(no_warnings());
  // The output begins with the next frame, unless that is far away.
  const double to_next_frame =
      std::ceil((start - timing.video_start) * timing.fps - 1e-6) / timing.fps + timing.video_start - start;
  const bool waits =
      start > timing.video_start && start + to_next_frame < timing.video_end() - 0.001 && to_next_frame <= 0.2001;
  expect_playlist_of(timing.end() - start - (waits ? to_next_frame : 0));
  if (start < timing.audio_start + 0.2) expect_sync(timing, start + 0.001);
}

INSTANTIATE_TEST_SUITE_P(, RandomTiming, testing::Range(0, 20));

TEST_F(Duration, AnInputLastsAsLongAsItsAudioAndCanBeTrimmedAnywhere) {
  for (const double video_seconds : {0.04, 2.0}) {
    SCOPED_TRACE(video_seconds);
    make_from(fmt::format("color=gray:s=64x48:d={}", video_seconds), "-f lavfi -i sine=r=48000:d=12 in.mp4");
    convert("in.mp4", "out.m3u8");
    expect_playlist_of(12);
    EXPECT_EQ(segments_of(out()).size(), 6);
    EXPECT_NEAR(frames().back()[0].at(8, 8), 126, 2);
    for (const char* output : {"out.mp4", "out.mkv", "out.ts"}) {
      convert("in.mp4", output, "", R"("start": 5)");
      EXPECT_NEAR(length(), 7, 0.06) << output;
      EXPECT_NEAR(frames().at(0)[0].at(8, 8), 126, 2);
    }
    convert("in.mp4", "out.m3u8", R"("video": {"frame_rate": 10})", R"("start": 1, "duration": 5)");
    expect_playlist_of(5);
    EXPECT_EQ(report_.outputs[0].frames, 50);
    EXPECT_TRUE(says(refusal("in.mp4", "late.mp4", "", R"("start": 12.5)").what(), "ends at 12.0"));
    const auto plan = pipeline::jobs::preview::Previewer(options_).plan(
        {.input = {.url = dir_ / "in.mp4", .start_seconds = 5}, .outputs = {{.url = dir_ / "o.mp4"}}});
    EXPECT_NEAR(plan.input.duration_seconds.value_or(0), 12, 0.001);
    EXPECT_NEAR(plan.duration_seconds.value_or(0), 7, 0.001);
  }
}

TEST_F(Duration, OnlyHlsGetsTheRepeatedFrames) {
  make_video(1, "-f lavfi -i sine=r=48000:d=5 in.mkv");
  run_document(fmt::format(
      R"({{"input": {{"url": "{0}/in.mkv"}}, "outputs": [{{"url": "{0}/o.m3u8"}}, {{"url": "{0}/o.mp4"}}]}})",
      dir_.path().string()));
  expect_playlist_of(5);
  EXPECT_EQ(report_.outputs[1].frames, 25);
}

TEST_F(Duration, ARangeBeforeTheVideoBeginsIsBlack) {
  make(
      "-itsoffset 5 -f lavfi -i color=white:s=64x48:d=1 -f lavfi -i sine=r=48000:d=6 -fps_mode passthrough -c:a flac "
      "in.mkv");
  convert("in.mkv", "out.mp4", "", R"("start": 1, "duration": 2)");
  EXPECT_NEAR(length(), 2, 0.03);
  EXPECT_EQ(frames().at(0)[0].at(8, 8), 16);
  EXPECT_NEAR(pitch(decode_audio(out()), 0.1, 1.9), 440, 2);
}

TEST_F(Duration, AHeldLastFrameKeepsItsLengthInEveryContainer) {
  make_video(1, "-bf 3 t.mp4");
  make(
      "-i t.mp4 -c copy -bsf:v setts=ts=TS:pts=PTS:dts=DTS:duration=if(eq(N\\,24)\\,6/TB\\,DURATION) -use_editlist 0 "
      "in.mp4");
  const double seconds = number(probe_stream(dir_ / "in.mp4"), "duration");
  ASSERT_NEAR(seconds, 7, 0.1);
  for (const char* output : {"out.mp4", "out.mkv", "out.ts", "out.flv", "out.m3u8"}) {
    convert("in.mp4", output);
    // ffprobe guesses how long the last frame of a transport stream lasts.
    EXPECT_NEAR(length(), seconds, out().ends_with(".ts") ? 0.3 : 0.13) << output;
    EXPECT_TRUE(no_warnings());
  }
}

TEST_F(Duration, APlaylistAndItsPlanLastAsLongAsTheAudioEvenWithoutIt) {
  write_file(dir_ / "in.srt", "1\n00:00:01,000 --> 00:00:20,000\nOutlasts the rest\n");
  for (const char* input : {"in.mov", "in.mkv"}) {
    make_video(0.04, fmt::format("-f lavfi -i sine=d=7 -i in.srt -c:a pcm_s16le {}", input));
    const std::string document = fmt::format(
        R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}", "overwrite": true, "audio": {{"track": "none"}}}}]}})",
        dir_ / input, dir_ / "out.m3u8");
    pipeline::jobs::preview::Previewer previewer(options_);
    EXPECT_NEAR(previewer.plan(config::read_job(document), {}).duration_seconds.value_or(0), 7, 0.03) << input;
    run_document(document);
    double total = 0;
    for (const Segment& segment : segments_of(out())) total += segment.seconds;
    EXPECT_NEAR(total, 7, 0.06) << input;
  }
}

TEST_F(Duration, AStillKeepsMoreAudioThanFitsIntoMemory) {
  // 80 s of this are 92 MB, all of it stored before the decoder is told that no more video will come.
  make_video(0.04, "-f lavfi -i sine=r=96000:d=80 -af pan=quad|c0=c0 -c:a pcm_s24le in.mov");
  convert("in.mov", "out.mov");
  EXPECT_TRUE(no_warnings());
  EXPECT_EQ(number(probe_stream(out(), "a:0"), "duration_ts"), 80 * 96000);
}

TEST_F(Duration, SparseReorderedFramesStoredAfterTheirAudioMakeNoJump) {
  make_from("testsrc2=s=64x48:r=10:d=3", "-f lavfi -i anullsrc=r=48000:d=60 -pix_fmt yuv420p -c:a flac in.mkv");
  // A pipe cannot be probed far enough to learn how the frames are reordered.
  ASSERT_EQ(mkfifo((dir_ / "pipe.mkv").c_str(), 0600), 0);
  const Child writer({"cp", dir_ / "in.mkv", dir_ / "pipe.mkv"});
  for (const char* input : {"in.mkv", "pipe.mkv"}) {
    convert(input, "out.mp4");
    EXPECT_TRUE(no_warnings()) << input;
    const std::vector<double> times = frame_times(dir_ / "out.mp4");
    ASSERT_EQ(times.size(), 30);
    for (int i = 0; i < 30; ++i) EXPECT_NEAR(times[i], i / 10.0, 1e-6);
  }
}

TEST_F(Duration, AviAudioWithAWrongRateKeepsItsLength) {
  make_video(6, "-f lavfi -i sine=r=44100:d=6 -c:v mpeg4 -c:a libmp3lame in.avi");
  // The stream header's rate is 1225 for a scale of 32. This makes it 100 times that.
  patch("in.avi", "auds", 24, std::string_view("\x84\xde\x01\x00", 4));
  for (const char* output : {"out.mp4", "out.mkv"}) {
    for (const int start : {0, 4}) {
      convert("in.avi", output, "", fmt::format(R"("start": {})", start));
      EXPECT_NEAR(1.0 * decode_audio(out()).size() / kSampleRate, 6 - start, 0.1) << output;
    }
  }
}

TEST_F(Duration, AudioThatIsLostToOverlappingTimestampsIsReported) {
  make_video(2, "-f lavfi -i sine=r=48000:d=2 -c:a ac3 -bsf:a setts=ts=TS/50 in.mkv");
  for (const char* output : {"out.mp4", "out.mkv"}) {
    convert("in.mkv", output);
    EXPECT_TRUE(warned("Audio stream 1 (ac3) lost 1.")) << output;
  }
}

TEST_F(Duration, AVideoThatEndsBeforeItsHeaderSaysIsReported) {
  // Only the audio goes on to the end.
  for (const std::string name : {"in.webm", "in.mkv"}) {
    make_from("testsrc2=s=64x48:r=60:d=1.2", "-f lavfi -i sine=d=1.2 -deadline realtime " + name);
    make(fmt::format("-i {0} -c copy -bsf:v noise=drop=gte(n\\,30) short-{0}", name));
    std::string bytes = read_file(dir_ / ("short-" + name));
    bytes.replace(bytes.find("00:00:00.5"), 10, "00:00:01.1");
    write_file(dir_ / name, bytes);
    convert(name, "out.mp4");
    EXPECT_TRUE(warned("although the input says that it lasts until 1.1")) << name;
  }
}

TEST_F(Duration, AShortWebmThatStopsBetweenClustersIsReported) {
  make_from("testsrc2=s=64x48:r=60:d=1.2", "-deadline realtime -g 30 -cluster_time_limit 400 in.webm");
  std::string bytes = read_file(dir_ / "in.webm");
  // With its ID flipped, a cluster is skipped as an unknown element.
  const std::string cluster = "\x1f\x43\xb6\x75";
  for (std::size_t at = bytes.find(cluster) + 1; (at = bytes.find(cluster, at)) != std::string::npos;) {
    bytes[at + 3] ^= 1;
  }
  write_file(dir_ / "in.webm", bytes);
  EXPECT_LE(convert("in.webm", "out.mp4").outputs[0].frames, 30);
  EXPECT_TRUE(warned("truncated"));
}

}  // namespace

}  // namespace stretchd::test
