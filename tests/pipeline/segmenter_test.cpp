#include <fmt/core.h>

#include <filesystem>

#include "pipeline/package/interleaver.hpp"
#include "pipeline/package/segment_clock.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/playlist.hpp"

namespace stretchd::test {
namespace {

using pipeline::kMillisecond;
using pipeline::kSecond;
using pipeline::Nanoseconds;
using pipeline::PacketPtr;
using pipeline::package::Interleaver;
using pipeline::package::SegmentClock;

class Segments : public JobTest {
 protected:
  /// The lengths that the playlist states, each checked against its segment, which is decoded on its own.
  std::vector<double> lengths_of(const std::string& playlist) {
    std::vector<double> lengths;
    for (const Segment& segment : segments_of(dir_ / playlist)) {
      lengths.push_back(segment.seconds);
      EXPECT_NEAR(frame_times(segment.path).size() / 25.0, segment.seconds, 1e-6) << segment.path;
      // The service description or the program association table comes first.
      const std::string bytes = read_file(segment.path);
      const int first_pid = (bytes.at(1) & 0x1f) << 8 | bytes.at(2);
      EXPECT_TRUE(first_pid == 0 || first_pid == 0x11) << segment.path << " begins with PID " << first_pid;
    }
    return lengths;
  }

  void package(double keyframe_seconds, const std::string& playlist) {
    config::Job job{.input = {.url = dir_ / "in.mp4"}, .outputs = {{.url = dir_ / playlist}}};
    job.outputs[0].video.keyframe_interval_seconds = keyframe_seconds;
    pipeline::jobs::run_job(job, options_);
  }
};

TEST_F(Segments, EachBeginsWithTheTablesAndAKeyframe) {
  make_clip(dir_ / "in.mp4", {.frames = 100, .audio = true});
  package(1.6, "gop.m3u8");
  EXPECT_EQ(lengths_of("gop.m3u8"), (std::vector{1.6, 1.6, 0.8}));
  // With nothing but keyframes, the muxer does not by itself write its tables before each one.
  package(0.04, "intra.m3u8");
  EXPECT_EQ(lengths_of("intra.m3u8"), (std::vector{0.92, 0.92, 0.92, 0.92, 0.32}));
}

TEST(SegmentClock, MeasuresReorderedFramesAcrossTheWrapOfATransportStreamsClock) {
  // The 33 bits of 90 kHz run out at 95443.7 s.
  constexpr Nanoseconds kStart = 95443 * kSecond;
  SegmentClock clock;
  EXPECT_FALSE(clock.final_segment_seconds());
  const auto add = [&](int frame, bool keyframe) {
    return clock.add_frame({kStart + frame * (250 * kMillisecond), 250 * kMillisecond}, keyframe);
  };
  EXPECT_FALSE(add(0, true));
  for (const int frame : {3, 1, 2}) EXPECT_FALSE(add(frame, false));
  EXPECT_EQ(add(4, true), 1.0);
  for (const int frame : {6, 5}) EXPECT_FALSE(add(frame, false));
  EXPECT_EQ(clock.final_segment_seconds(), 0.75);
}

class Interleaving : public testing::Test {
 protected:
  Interleaving() {
    interleaver_.add_stream();
    interleaver_.add_stream();
  }

  /// Returns what has become ready, as "stream@second".
  std::string push(int stream, int second) {
    PacketPtr packet = pipeline::make_packet();
    packet->pts = second * kSecond;
    interleaver_.push(stream, std::move(packet));
    return ready();
  }

  std::string ready() {
    std::string text;
    while (const PacketPtr packet = interleaver_.pop()) {
      text += fmt::format("{}@{} ", packet->stream_index, packet->dts / kSecond);
    }
    return text;
  }

  Interleaver interleaver_{10 * kSecond};
};

TEST_F(Interleaving, WaitsForEveryStreamAndPutsTheLowerOneFirstAtATie) {
  EXPECT_EQ(push(1, 0), "");
  EXPECT_EQ(push(1, 2), "");
  EXPECT_EQ(push(0, 2), "1@0 0@2 ");
  interleaver_.finish();
  EXPECT_EQ(ready(), "1@2 ");
}

TEST_F(Interleaving, DoesNotWaitForAStreamThatIsTenSecondsBehind) {
  EXPECT_EQ(push(0, 0), "");
  EXPECT_EQ(push(0, 10), "");
  EXPECT_EQ(push(0, 11), "0@0 ");
}

}  // namespace
}  // namespace stretchd::test
