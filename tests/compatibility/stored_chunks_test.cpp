#include <fmt/core.h>

#include <filesystem>

#include "tests/compatibility/upgraded_daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

constexpr int kFrames = 150;
constexpr double kFrameRate = 25;

class StoredChunks : public UpgradedDaemon {
 protected:
  /// Waits for a half-chunked job, which must go on from all its stored chunks and never begin again.
  void expect_to_resume(const json& recorded) const {
    const std::string id = recorded.at("id");
    const json job = daemon.await_end(id);
    ASSERT_EQ(job.at("state"), "succeeded") << job;
    EXPECT_EQ(job.at("progress").value("resumed_frames", 0), recorded.at("stored_frames"));
    EXPECT_EQ(job.at("attempts"), 2);
    EXPECT_EQ(job.at("warnings"), json::array());
    EXPECT_FALSE(std::filesystem::exists(daemon.media(fmt::format(".stretchd-{}.chunks", id))));
  }
};

/// "5.1" from "5.1.9-0+deb12u1".
std::string series_of(const std::string& version) {
  return version.substr(0, version.find_first_of(".-", version.find('.') + 1));
}

TEST_F(StoredChunks, ARawJobResumesAndItsOutputHoldsTheStoredFrames) {
  // Frame N has luma 16 + N. With frame 10 wiped from the input, only the stored chunk can supply it.
  std::string input = read_file(daemon.media("flat.y4m"));
  input.replace(input.find(std::string(64, 16 + 10)), 64, 64, '\0');
  write_file(daemon.media("flat.y4m"), input);
  start(1);
  expect_to_resume(answers.at("raw_chunks"));

  std::vector<int> numbers;
  for (const Picture& frame : decode_frames(daemon.media("raw.y4m"))) numbers.push_back(frame[0].at(4, 4) - 16);
  EXPECT_EQ(numbers, numbers_up_to(kFrames));
}

TEST_F(StoredChunks, AnH264JobWithAudioAndBarsResumesAndHasEveryFrameOnceInOrder) {
  start(1);
  const json& recorded = answers.at("h264_chunks");
  const json job = daemon.await_end(recorded.at("id"));
  ASSERT_EQ(job.at("state"), "succeeded") << job;
  const std::string output = daemon.media("h264.mp4");
  EXPECT_EQ(job.at("outputs").at(0).at("source_rect"),
            (json{{"left", 0}, {"top", 16}, {"right", 128}, {"bottom", 80}}));
  EXPECT_EQ(read_numbers(output), numbers_up_to(kFrames));
  const std::vector<double> times = frame_times(output);
  for (std::size_t i = 0; i < times.size(); ++i) ASSERT_NEAR(times[i], i / kFrameRate, 0.001) << "frame " << i;
  EXPECT_NEAR(pitch(decode_audio(output), 0.5, 5.5), 440, 2);

  // Chunks are joined only if their encoders wrote the same headers, which another FFmpeg and x264 need not do.
  const bool same_ffmpeg = series_of(daemon.get("/v1/capabilities").at("ffmpeg")) == series_of(answers.at("ffmpeg"));
  if (!same_ffmpeg && job.at("warnings").dump().find("The job ran whole") != std::string::npos) {
    GTEST_SKIP() << "the chunks of FFmpeg " << answers.at("ffmpeg") << " do not fit this one's, so the job ran whole";
  }
  expect_to_resume(recorded);
}

// Resuming alone would not notice a value that has moved to another key, and gets a default where that is missing.
TEST_F(StoredChunks, TheSameJobIsStoredAgainWithTheSamePlanUnderTheSameKeys) {
  const std::string old_id = answers.at("h264_chunks").at("id");
  json stored = json::parse(sql(fmt::format("SELECT plan FROM cuts WHERE job_id = '{}'", old_id)).at(0));
  // A job's plan is deleted when the job ends, so a trigger keeps a copy.
  sql("CREATE TABLE written (job_id TEXT, plan TEXT)");
  sql("CREATE TRIGGER keep AFTER INSERT ON cuts BEGIN INSERT INTO written VALUES (new.job_id, new.plan); END");
  start(1);
  json document = daemon.job(old_id).at("spec");
  document["outputs"][0]["url"] = "again.mp4";
  document["priority"] = 9;
  const std::string id = daemon.run(document).at("id");

  const json written = json::parse(sql(fmt::format("SELECT plan FROM written WHERE job_id = '{}'", id)).at(0));
  stored["job_id"] = id;
  stored["groundwork"]["input_stamp"] = stamp_of("numbered.mp4");
  EXPECT_TRUE(extends(written, stored));
}

}  // namespace
}  // namespace stretchd::test
