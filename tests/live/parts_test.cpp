#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "pipeline/input/timeline/splicer.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/jobs/live/jitter_buffer.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/local_storage.hpp"
#include "tests/live/peers.hpp"

namespace stretchd::test {
namespace {

using pipeline::kMillisecond;
using pipeline::kSecond;
using pipeline::Nanoseconds;
using pipeline::input::timeline::Splicer;
using pipeline::jobs::live::Backoff;
using pipeline::jobs::live::JitterBuffer;
using pipeline::package::is_segment_name;
using pipeline::package::read_own_playlist;

constexpr Nanoseconds kFrame = 40 * kMillisecond;

TEST(Backoff, DoublesUpToItsLimit) {
  Backoff backoff(kSecond);
  for (const int ms : {100, 200, 400, 800, 1000, 1000}) EXPECT_EQ(backoff.next(), ms * kMillisecond);
  backoff.reset();
  EXPECT_EQ(backoff.next(), 100 * kMillisecond);
}

TEST(JitterBuffer, SkipsTheInitialBacklogUnlessTheInputIsAFile) {
  for (const bool may_skip_backlog : {true, false}) {
    JitterBuffer buffer(may_skip_backlog);
    for (Nanoseconds time = 0; time < 4 * kSecond; time += kFrame) buffer.note(time, std::max(time, 3 * kSecond));
    EXPECT_EQ(buffer.offset(), JitterBuffer::kMargin + (may_skip_backlog ? 0 : 3 * kSecond));
  }
}

TEST(JitterBuffer, AbsorbsADayOfDriftAndJitterWithLowDelay) {
  for (const double drift : {-200e-6, 0.0, 200e-6}) {
    std::mt19937 random(1);
    JitterBuffer buffer(true);
    int changes = 0;
    for (Nanoseconds time = 0; time < 86400 * kSecond; time += 5 * kFrame) {
      const Nanoseconds sent = time + static_cast<Nanoseconds>(time * drift);
      const Nanoseconds now = sent + static_cast<Nanoseconds>(random() % 30) * kMillisecond;
      const Nanoseconds before = buffer.offset();
      buffer.note(time, now);
      changes += buffer.offset() != before ? 1 : 0;
      ASSERT_TRUE(time + buffer.offset() >= now && time + buffer.offset() - sent < 200 * kMillisecond) << time;
    }
    // A drift of 200 ppm is 17 seconds a day, which takes 288 steps of 60 ms.
    EXPECT_LE(changes, drift == 0 ? 2 : 300);
  }
}

TEST(JitterBuffer, RecoversFromAStallAndFromATimestampJump) {
  JitterBuffer buffer(true);
  Nanoseconds now = 0;
  const auto run = [&](int seconds, Nanoseconds lead, Nanoseconds stalled_until) {
    for (const Nanoseconds end = now + seconds * kSecond; now < end; now += kFrame) {
      buffer.note(now + lead, std::max(now, stalled_until));
    }
  };
  run(100, 0, 0);
  run(3, 0, now + 2 * kSecond);
  EXPECT_GE(buffer.offset(), 2 * kSecond);
  run(61, 0, 0);
  EXPECT_EQ(buffer.offset(), JitterBuffer::kMargin);
  run(1, 8 * kSecond, 0);
  EXPECT_EQ(buffer.offset(), JitterBuffer::kMargin - 8 * kSecond);
}

TEST(LiveSplicer, ANewSendersAudioStaysInSyncEvenIfItArrivesBeforeTheVideo) {
  Splicer splicer(true, true);
  const auto spliced = [&](int stream, std::int64_t ms) {
    AVPacket packet{.pts = ms, .dts = ms, .stream_index = stream, .duration = 40};
    splicer.splice(packet, {.time_base = {1, 1000}});
    return packet.pts;
  };
  for (int ms = 0; ms < 3000; ms += 40) spliced(0, ms);
  spliced(1, 0);
  EXPECT_EQ(spliced(0, 0), 3 * kSecond);
  EXPECT_EQ(spliced(1, 40), 3 * kSecond + kFrame);
}

TEST(HlsPlaylist, RecognisesOnlyItsOwnSegments) {
  EXPECT_TRUE(is_segment_name("a/show-0123456789ab-7.ts"));
  for (const char* name :
       {"show-7.ts", "show-0123456789ab-.ts", "show-0123456789ab-7.mp4", "0123456789ab-7.ts", ".ts", "-1.ts"}) {
    EXPECT_FALSE(is_segment_name(name)) << name;
  }
  const TempDir folder;
  for (const std::string entry :
       {"show-0123456789ab-7.ts", "../x-0123456789ab-7.ts", "shows-0123456789ab-7.ts", "show0.ts"}) {
    write_file(folder / "show.m3u8", "#EXTM3U\n#EXTINF:2,\n" + entry + "\n");
    EXPECT_EQ(read_own_playlist(*pipeline::storage::local_storage({}), folder / "show.m3u8").segments.size(),
              entry.starts_with("show-") ? 1 : 0);
  }
}

TEST(HlsFile, HoldsEveryFrameAndIsReplacedAtomically) {
  const Daemon daemon;
  make_clip(daemon.media("long.mp4"), {.frames = 130, .audio = true});
  const std::string playlist = daemon.media("vod/show.m3u8");
  json job = tiny_job("vod/show.m3u8", "long.mp4");
  const json done = daemon.run(job);
  ASSERT_EQ(done["state"], "succeeded") << done;
  EXPECT_EQ(frame_times(playlist).size(), 130U);
  EXPECT_NEAR(static_cast<double>(decode_audio(playlist).size()) / kSampleRate, 5.2, 0.1);
  const std::string text = read_file(playlist);
  for (const char* line : {"TARGETDURATION:2\n", "TYPE:VOD\n", "#EXTINF:2.000000,", "#EXTINF:1.200000,", "ENDLIST\n"}) {
    EXPECT_NE(text.find(line), std::string::npos) << line << " in " << text;
  }
  const Words files = list_files(daemon.media("vod"));
  ASSERT_EQ(files.size(), 4U);
  EXPECT_EQ(frame_times(daemon.media("vod/" + files[1])).size(), 50U);
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/jobs", job.dump())), "409 output_exists");

  job["outputs"][0]["overwrite"] = true;
  job["input"]["url"] = "in.y4m";
  EXPECT_EQ(daemon.run(job)["state"], "succeeded");
  EXPECT_EQ(frame_times(playlist).size(), kTinyFrames);
  const Words replaced = list_files(daemon.media("vod"));
  EXPECT_EQ(replaced.size(), 2U);

  // Piped raw video that ends inside a frame fails only after many segments have been written.
  const CommandResult failed =
      run({stretchd_path(), "convert", "-", playlist, "--raw", "16x16", "--size", "16x16", "--overwrite"},
          {.input = std::string(384 * 500 + 1, 'x')});
  EXPECT_NE(failed.err.find("raw_size_mismatch"), std::string::npos) << failed.err;
  EXPECT_EQ(list_files(daemon.media("vod")), replaced);
}

}  // namespace
}  // namespace stretchd::test
