// Each stage alone, on synthetic packets, frames and streams.

#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <random>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/cores.hpp"
#include "pipeline/core/frame_pool.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/input/decode/frame_metadata.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/input/timeline/frame_clock.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"
#include "pipeline/input/timeline/splicer.hpp"
#include "pipeline/input/timeline/trim_window.hpp"
#include "pipeline/plan/framing.hpp"
#include "pipeline/plan/stream_map.hpp"
#include "pipeline/render/color_converter.hpp"
#include "pipeline/render/color_science.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace stretchd::pipeline {
namespace {

using input::decode::FrameMetadata;
using input::timeline::FrameClock;
using input::timeline::PrerollFilter;
using input::timeline::Splicer;
using input::timeline::TrimWindow;
using plan::StreamRoute;
using render::tone_map;

using Times = std::vector<std::int64_t>;

/// Gives a packet of 40 ms at `ms` to `splicer`, and returns its new time in milliseconds.
std::int64_t splice_ms(Splicer& splicer, int stream, std::int64_t ms, bool continuous = true) {
  const PacketPtr packet = make_packet();
  packet->stream_index = stream;
  packet->pts = packet->dts = ms * 90 % (std::int64_t{1} << 33);
  packet->duration = 40 * 90;
  splicer.splice(*packet, {{1, 90000}, 33, continuous});
  return packet->pts / kMillisecond;
}

TEST(Splicer, TimeRisesEvenlyOverManyWraps) {
  Splicer splicer(true);
  for (std::int64_t ms = 0; ms < 400'000'000; ms += 8000) ASSERT_EQ(splice_ms(splicer, 0, ms), ms);
  EXPECT_EQ(splicer.jumps(), 0);
}

TEST(Splicer, StreamsStayInSyncOverRandomJumps) {
  std::mt19937 random(5);
  Splicer splicer(true);
  std::int64_t clock = 1'000'000;
  std::int64_t last = clock - 40;
  for (int part = 0; part < 200; ++part) {
    const int leader = static_cast<int>(random() % 2);
    for (int packet = 0; packet < 30; ++packet, clock += 40) {
      const std::int64_t time = splice_ms(splicer, leader, clock);
      ASSERT_EQ(time, last + 40);
      ASSERT_EQ(splice_ms(splicer, 1 - leader, clock), time);
      ASSERT_EQ(splice_ms(splicer, 2, clock, false), time);
      last = time;
    }
    clock += random() % 2 == 0 ? 11'000 + random() % 100'000 : -static_cast<std::int64_t>(500 + random() % 5000);
  }
  EXPECT_EQ(splicer.jumps(), 199);
}

TEST(Splicer, OneWildTimestampMovesNothingElse) {
  Splicer splicer(true);
  for (std::int64_t ms = 0; ms < 2000; ms += 40) {
    ASSERT_EQ(splice_ms(splicer, 0, ms == 1000 ? 5'000'000 : ms), ms);
    ASSERT_EQ(splice_ms(splicer, 1, ms), ms);
  }
}

TEST(Splicer, ALongPauseIsRealInAFileAndWhileAnotherStreamRuns) {
  Splicer file(false);
  splice_ms(file, 0, 0);
  EXPECT_EQ(splice_ms(file, 0, 60'000), 60'000);

  Splicer broadcast(true);
  splice_ms(broadcast, 0, 0);
  for (std::int64_t ms = 0; ms < 60'000; ms += 40) splice_ms(broadcast, 1, ms);
  EXPECT_EQ(splice_ms(broadcast, 0, 60'000), 60'000);
}

/// The times that a FrameClock gives to these timestamps, in milliseconds. -1 stands for a missing timestamp.
Times clocked(const Times& timestamps_ms) {
  FrameClock clock({25, 1});
  Times times;
  for (const std::int64_t ms : timestamps_ms) {
    times.push_back(clock.next(ms < 0 ? std::nullopt : std::optional(ms * kMillisecond), 0).start / kMillisecond);
  }
  return times;
}

TEST(FrameClock, GoodTimesStayAndBadOnesAreReplacedWithoutLastingDrift) {
  EXPECT_EQ(clocked({7, 8, 900, 905}), (Times{7, 8, 900, 905}));
  EXPECT_EQ(clocked({-1, -1, -1}), (Times{0, 40, 80}));
  EXPECT_EQ(clocked({0, 0, 0, 0}), (Times{0, 40, 80, 120}));
  EXPECT_EQ(clocked({0, 40, -1, 120}), (Times{0, 40, 80, 120}));
  EXPECT_EQ(clocked({0, 40, 40, 80, 120}), (Times{0, 40, 60, 80, 120}));
  EXPECT_EQ(clocked({0, 40, 80, 0, 40, 160}), (Times{0, 40, 80, 100, 110, 160}));
}

Times windowed(TrimWindow window, const Times& times_ms) {
  Times kept;
  for (const std::int64_t ms : times_ms) {
    FramePtr frame = make_frame();
    frame->pts = ms * kMillisecond;
    window.push(std::move(frame));
  }
  window.finish();
  while (const FramePtr ready = window.pop()) kept.push_back(ready->pts / kMillisecond);
  return kept;
}

TEST(TrimWindow, BeginsAtZeroWithTheFirstFrameOrWithAHeldOne) {
  const auto from = [](std::int64_t ms, bool audio = true) {
    return TrimWindow(ms * kMillisecond, kSecond, kMillisecond, audio);
  };
  EXPECT_EQ(windowed(from(100), {40, 80, 120, 160, 1080, 1120}), (Times{0, 40, 960}));
  EXPECT_EQ(windowed(from(100), {0, 700, 1100}), (Times{0, 600}));
  EXPECT_EQ(windowed(from(0), {500, 540}), (Times{500, 540}));
  EXPECT_EQ(windowed(from(0, false), {500, 540}), (Times{0, 40}));
}

TEST(PrerollFilter, ReleasesPacketsFromTheLastKeyframeBeforeTheStart) {
  PrerollFilter filter(25 * kSecond);
  Times released;
  for (std::int64_t second = 0; second < 32; ++second) {
    PacketPtr packet = make_packet();
    packet->pts = packet->dts = second * kSecond;
    packet->flags = second % 10 == 0 ? AV_PKT_FLAG_KEY : 0;
    filter.push(std::move(packet));
    while (const PacketPtr next = filter.pop()) released.push_back(next->pts / kSecond);
  }
  EXPECT_EQ(released, (Times{20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31}));
}

TEST(FrameMetadata, CropsWithoutACopyAndGivesTheJobsAspectToTheUprightFrame) {
  FramePtr frame = FramePool().take({120, 100}, AV_PIX_FMT_YUV420P);
  const std::uint8_t* corner = frame->data[0] + 10 * frame->linesize[0] + 20;
  FrameMetadata metadata({.orientation = gpu::Orientation::rotate_90, .crop = {20, 10, 0, 40}},
                         {.aspect = gpu::Ratio{1, 4}});
  const VideoFrame video = metadata.describe(std::move(frame));
  EXPECT_EQ(video.frame->data[0], corner);
  EXPECT_EQ(video.frame->width, 100);
  EXPECT_EQ(video.frame->height, 50);
  EXPECT_EQ(video.pixel_aspect, (gpu::Ratio{2, 1}));
}

TEST(FrameMetadata, UntaggedColoursFollowTheFirstFramesSize) {
  FramePool pool;
  FrameMetadata small({}, {});
  EXPECT_EQ(small.describe(pool.take({480, 854}, AV_PIX_FMT_YUV420P)).colors.space.matrix, gpu::Matrix::bt601);
  EXPECT_EQ(small.describe(pool.take({720, 1280}, AV_PIX_FMT_YUV420P)).colors.space.matrix, gpu::Matrix::bt601);
  EXPECT_EQ(FrameMetadata({}, {}).describe(pool.take({720, 1280}, AV_PIX_FMT_YUV420P)).colors.space.matrix,
            gpu::Matrix::bt709);
}

TEST(ColorMath, AgreesWithThePublishedFigures) {
  // BT.2087's matrix, and BT.2408's signal levels of diffuse white.
  const render::Matrix3 matrix = render::primaries_conversion(AVCOL_PRI_BT709, AVCOL_PRI_BT2020);
  const render::Matrix3 published{{{0.6274, 0.3293, 0.0433}, {0.0691, 0.9195, 0.0114}, {0.0164, 0.0880, 0.8956}}};
  for (int i = 0; i < 9; ++i) EXPECT_NEAR(matrix[i / 3][i % 3], published[i / 3][i % 3], 1e-4);
  EXPECT_NEAR(render::to_signal(1, AVCOL_TRC_SMPTE2084), 0.58, 0.001);
  EXPECT_NEAR(render::to_signal(1, AVCOL_TRC_ARIB_STD_B67), 0.75, 0.001);
}

TEST(ColorMath, TheToneCurveRisesFromBlackToWhiteAndKeepsMidGrey) {
  for (const double peak : {1.5, 4.9, 20.0, 49.0}) {
    EXPECT_DOUBLE_EQ(tone_map(0.1, peak), 0.1);
    EXPECT_NEAR(tone_map(peak * 0.9999, peak), 1, 1e-6);
    for (int step = 0; step < 99; ++step) {
      ASSERT_LT(tone_map(peak * step / 100, peak), tone_map(peak * (step + 1) / 100, peak));
    }
  }
}

TEST(ColorConverter, PassesOrdinaryPixelsOnAndMapsHdrOnceForAllOutputs) {
  const Colors sdr;
  const Colors hdr{{gpu::Matrix::bt2020}, AVCOL_PRI_BT2020, AVCOL_TRC_SMPTE2084};
  render::ColorConverter converter(std::array{sdr, hdr, sdr}, 2);
  VideoFrame video{.frame = FramePool().take({257, 1603}, AV_PIX_FMT_YUV420P10LE), .colors = hdr};
  const std::span codes(reinterpret_cast<std::uint16_t*>(video.frame->buf[0]->data), video.frame->buf[0]->size / 2);
  std::fill(codes.begin(), codes.end(), 512);

  const std::vector<render::StageInput> versions = converter.convert(video);
  EXPECT_EQ(versions[1].frame->data[0], video.frame->data[0]);
  EXPECT_EQ(versions[0].frame, versions[2].frame);
  const auto last = [&](int plane, int x, int y) {
    return reinterpret_cast<const std::uint16_t*>(versions[0].frame->data[plane] +
                                                  y * versions[0].frame->linesize[plane])[x];
  };
  // Code 512 is 103.4 nits, just above the knee: about (103 / 203) ^ (1 / 2.4) of white, and still grey.
  EXPECT_NEAR(last(0, 256, 1602), 64 + 876 * 0.754, 4);
  for (int y = 0; y < 1602; ++y) ASSERT_EQ(last(0, 0, y), last(0, 256, 1602)) << y;
  EXPECT_EQ(last(1, 128, 801), 512);
}

TEST(Framing, ACropKeepsToTheSamePartOfTheFrameWhenTheSourceChangesSize) {
  const plan::Framing framing({.width = 64, .height = 64, .source_rect = gpu::Rect{100, 0, 200, 50}}, 0, {{200, 100}},
                              {.max_pixels = 1 << 20});
  EXPECT_EQ(framing.parameters({{40, 20}}).source_rect, (gpu::Rect{20, 0, 40, 10}));
  EXPECT_EQ(framing.parameters({{1, 1}}).source_rect, (gpu::Rect{0, 0, 1, 1}));
}

AVStream& add_stream(AVFormatContext& input, AVCodecID codec, int disposition = 0) {
  AVStream& stream = *avformat_new_stream(&input, nullptr);
  stream.disposition = disposition;
  AVCodecParameters& coded = *stream.codecpar;
  coded.codec_id = codec;
  coded.codec_type = avcodec_get_type(codec);
  coded.width = coded.height = 64;
  coded.sample_rate = 48000;
  av_channel_layout_default(&coded.ch_layout, 2);
  return stream;
}

TEST(StreamMap, CopiesConvertsOrDropsEachStreamForItsContainer) {
  const MuxerPtr input(avformat_alloc_context());
  add_stream(*input, AV_CODEC_ID_MJPEG, AV_DISPOSITION_DEFAULT);
  for (const AVCodecID codec :
       {AV_CODEC_ID_H264, AV_CODEC_ID_AAC, AV_CODEC_ID_DTS, AV_CODEC_ID_ASS, AV_CODEC_ID_HDMV_PGS_SUBTITLE}) {
    add_stream(*input, codec);
  }
  ASSERT_EQ(input::demux::choose_video_stream(*input), 1);

  plan::ContainerInfo container{.video_stream = 1};
  for (const AVStream* stream : streams_of(*input)) {
    container.streams.push_back(
        {.index = stream->index, .parameters = copy_of(*stream->codecpar), .disposition = stream->disposition});
  }
  const auto routes_for = [&](const char* url, std::size_t expected_warnings) {
    const config::Output spec{.url = url};
    Warnings warnings;
    std::string text;
    for (const StreamRoute& route : plan::map_streams(container, plan::choose_output(spec, 0), warnings).routes) {
      text += std::to_string(route.streams.at(0)) +
              (route.action == StreamRoute::Action::copy ? "copy" : avcodec_get_name(route.codec)) + ' ';
    }
    EXPECT_EQ(warnings.list().size(), expected_warnings) << url;
    return text;
  };
  EXPECT_EQ(routes_for("a.mkv", 1), "2copy 3copy 4copy 5copy ");
  EXPECT_EQ(routes_for("a.mp4", 2), "2copy 3aac 4mov_text ");
  EXPECT_EQ(routes_for("a.webm", 2), "2opus 3opus 4webvtt ");
  EXPECT_EQ(routes_for("a.ts", 3), "2copy 3aac ");
  EXPECT_EQ(routes_for("a.y4m", 5), "");
}

TEST(FramePool, HandsOutTheSameMemoryAgain) {
  FramePool pool;
  const std::uint8_t* first = pool.take({64, 64}, AV_PIX_FMT_YUV420P)->data[0];
  const FramePtr again = pool.take({64, 64}, AV_PIX_FMT_YUV420P);
  EXPECT_EQ(again->data[0], first);
  EXPECT_NE(pool.take({64, 64}, AV_PIX_FMT_YUV420P)->data[0], first);
}

TEST(ThreadGroup, AFullQueueBlocksItsProducerUntilAFailureStopsEveryThread) {
  std::stop_source stop;
  BoundedQueue<int> queue(2, stop.get_token());
  std::atomic<int> pushed = 0;
  ThreadGroup threads(stop);
  threads.start("producer", [&] {
    for (;; ++pushed) queue.push(0);
  });
  threads.run_here([&] {
    EXPECT_TRUE(test::wait_until([&] { return pushed >= 2; }));
    throw std::range_error("first");
  });
  EXPECT_THROW(threads.finish(std::chrono::milliseconds(1), [] {}), std::range_error);
  EXPECT_EQ(pushed, 2);
}

TEST(Cores, TheTightestQuotaCountsInEitherVersionOfCgroups) {
  const test::TempDir root;
  EXPECT_EQ(cgroup_cpu_limit(root.path()), std::nullopt);
  test::write_file(root / "proc/self/cgroup", "0::/pod/job\n");
  test::write_file(root / "sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
  EXPECT_EQ(cgroup_cpu_limit(root.path()), std::nullopt);
  test::write_file(root / "sys/fs/cgroup/pod/cpu.max", "250000 100000\n");
  test::write_file(root / "sys/fs/cgroup/cpu.max", "400000 100000\n");
  EXPECT_EQ(cgroup_cpu_limit(root.path()), 2.5);

  test::write_file(root / "proc/self/cgroup", "5:cpuset:/pod\n4:cpu,cpuacct:/docker/1f\n");
  test::write_file(root / "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  test::write_file(root / "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cgroup_cpu_limit(root.path()), std::nullopt);
  test::write_file(root / "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(cgroup_cpu_limit(root.path()), 0.5);
}

}  // namespace
}  // namespace stretchd::pipeline
