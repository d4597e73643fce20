#include <fmt/core.h>
#include <sys/stat.h>

#include <bit>
#include <filesystem>
#include <functional>
#include <tuple>

#include "config/job_document.hpp"
#include "pipeline/jobs/preview/previewer.hpp"
#include "tests/pipeline/io_counters.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

constexpr const char* kThirtyFps = R"("video": {"frame_rate": 30})";
constexpr const char* kCopyAudio = R"("audio": {"codec": "copy"})";
/// Makes a Matroska file that states no duration.
constexpr const char* kNoDuration = "-live 1 ";

class MaxDuration : public JobTest {
 protected:
  /// Ten frames, with three days between the fifth and the sixth.
  void make_video_gap(const std::string& output) const {
    make_video(0.4, R"(-vf setpts=PTS+gte(N\,5)*259200/TB -fps_mode passthrough -c:v libx264 -bf 0 )" + output);
  }

  /// A second of video, and a hundred packets of PCM that are just under an hour apart.
  void make_audio_gaps(const std::string& output) const {
    make_video(1, "-f lavfi -i sine=r=48000:d=2.14,asetpts=PTS+N/1024*3599/TB -c:v libx264 -c:a pcm_s16le " + output);
  }

  void declare_duration(const std::string& matroska, double seconds) const {
    patch(matroska, "\x44\x89\x88", 3, big_endian(std::bit_cast<std::uint64_t>(seconds * 1000), 8));
  }

  [[nodiscard]] config::Job job(const std::string& input) const {
    return config::read_job(
        fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}"}}]}})", dir_ / input, dir_ / "out.mkv"));
  }

  /// `work` must be refused before it has written anything to speak of.
  static void expect_too_long(const std::function<void()>& work) {
    const std::int64_t written = io_counter("wchar:");
    try {
      work();
      ADD_FAILURE() << "The job was accepted.";
    } catch (const Error& error) {
      EXPECT_EQ(error.kind().code, "output_too_long") << error.what();
      EXPECT_TRUE(says(error.what(), "--max-duration"));
    }
    EXPECT_LT(io_counter("wchar:") - written, 500'000);
  }

  void expect_too_long(const std::string& input, const std::string& output, const std::string& keys = {},
                       const std::string& input_keys = {}) {
    SCOPED_TRACE(fmt::format("{} to {} with {} {}", input, output, keys, input_keys));
    const std::vector<std::string> before = list_files(dir_.path());
    expect_too_long([&] { convert(input, output, keys, input_keys); });
    EXPECT_EQ(list_files(dir_.path()), before);
  }
};

TEST_F(MaxDuration, AThreeDayGapIsRefusedWhateverTheHeaderSays) {
  make_video_gap("honest.mkv");
  make_video_gap("lying.mkv");
  declare_duration("lying.mkv", 1);
  make_video_gap(kNoDuration + std::string("silent.mkv"));
  for (const char* input : {"honest.mkv", "lying.mkv", "silent.mkv"}) {
    expect_too_long(input, "out.mp4", kThirtyFps);
    expect_too_long(input, "out.mkv");
    expect_too_long(input, "out.m3u8");
  }
  EXPECT_TRUE(says(refusal("honest.mkv", "out.mp4").what(), "72.0001 h, and --max-duration is 48 h"));
}

TEST_F(MaxDuration, ManyGapsInAudioAreRefusedBeforeTheFirstIsFilled) {
  make_audio_gaps("honest.mkv");
  make_audio_gaps(kNoDuration + std::string("silent.mkv"));
  for (const char* input : {"honest.mkv", "silent.mkv"}) {
    expect_too_long(input, "out.mov", kCopyAudio);
    expect_too_long(input, "out.mp4");
    expect_too_long(input, "out.m3u8");
  }
  EXPECT_EQ(convert("silent.mkv", "out.mp4", R"("audio": {"codec": "none"})").outputs.at(0).frames, 25);
}

TEST_F(MaxDuration, APipeIsReadAheadToo) {
  make_audio_gaps(kNoDuration + std::string("silent.mkv"));
  ASSERT_EQ(mkfifo((dir_ / "pipe").c_str(), 0600), 0);
  const Child writer({"sh", "-c", "cat silent.mkv >pipe"}, {.folder = dir_.path()});
  expect_too_long("pipe", "out.mov", kCopyAudio);
}

TEST_F(MaxDuration, ASubtitleCountsUnlessItIsLeftOut) {
  write_file(dir_ / "in.srt", "1\n00:00:00,100 --> 00:00:00,500\nSoon\n\n2\n00:00:09,000 --> 00:00:10,000\nLate\n\n");
  make_video(1, "-i in.srt -c:v libx264 in.mkv");
  options_.max_duration_seconds = 5;
  expect_too_long("in.mkv", "out.mkv");
  EXPECT_EQ(convert("in.mkv", "out.mkv", R"("subtitles": {"track": "none"})").outputs.at(0).frames, 25);
}

TEST_F(MaxDuration, AnOutputThatFitsIsAccepted) {
  make_video_gap("gap.mkv");
  EXPECT_EQ(convert("gap.mkv", "out.mp4", kThirtyFps, R"("duration": 2)").outputs.at(0).frames, 60);
  EXPECT_EQ(convert("gap.mkv", "out.mp4", {}, R"("start": 259200.2)").outputs.at(0).frames, 5);
  EXPECT_EQ(convert("gap.mkv", "out.mp4", {}, R"("frame_rate": 25)").outputs.at(0).frames, 10);
  expect_too_long("gap.mkv", "out.mp4", kThirtyFps, R"("duration": 200000)");

  make_video(2, "-f lavfi -i sine=d=2 -c:v libx264 two.mkv -c:v libx264 two.ts -an two.h264");
  declare_duration("two.mkv", 1e6);
  for (const char* input : {"two.mkv", "two.ts", "two.h264"}) {
    options_.max_duration_seconds = 2;
    EXPECT_EQ(convert(input, "out.mp4").outputs.at(0).frames, 50) << input;
    options_.max_duration_seconds = 1;
    expect_too_long(input, "out.mp4");
  }
}

TEST_F(MaxDuration, ALargeInputIsRefusedByItsHeader) {
  write_file(dir_ / "in.yuv", "");
  std::filesystem::resize_file(dir_ / "in.yuv", 1000 * 640 * 480);
  options_.max_duration_seconds = 30;
  const char* raw = R"("raw": {"width": 640, "height": 480, "pixel_format": "gray", "frame_rate": 25})";
  EXPECT_TRUE(says(refusal("in.yuv", "out.mp4", {}, raw).what(), "header, the output would last 40 s"));
}

TEST_F(MaxDuration, PlansAndChunkedJobsAreRefusedToo) {
  make_video_gap("honest.mkv");
  make_video_gap(kNoDuration + std::string("video.mkv"));
  make_audio_gaps(kNoDuration + std::string("audio.mkv"));
  for (const char* input : {"honest.mkv", "video.mkv", "audio.mkv"}) {
    SCOPED_TRACE(input);
    expect_too_long([&] { std::ignore = pipeline::jobs::preview::Previewer(options_).plan(job(input), {}); });
    expect_too_long([&] { std::ignore = pipeline::jobs::run_or_split(job(input), options_, {.job_id = "job"}); });
  }
}

TEST_F(MaxDuration, ALiveJobHasNoLimit) {
  make_video(2, "-c:v libx264 in.ts");
  options_.max_duration_seconds = 0.1;
  EXPECT_GT(convert("in.ts", "out.ts", {}, R"("live": true, "duration": 1)").outputs.at(0).frames, 10);
}

}  // namespace
}  // namespace stretchd::test
