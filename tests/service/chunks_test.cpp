#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>
#include <thread>

#include "service/store/sqlite.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;

constexpr int kFrames = 750;
constexpr int kChunkFrames = 25;

/// A daemon with a job of thirty chunks. Its workers are frozen but for short spells, so that a test finds the job
/// where it wants it on a machine of any speed.
class ChunkedJobs : public testing::Test {
 protected:
  void start(Words flags = {}) {
    flags.insert(flags.end(), {"--chunk", "1s", "--live-workers", "0"});
    daemon = std::make_unique<Daemon>(flags);
    make_numbered_clip(daemon->media("long.mp4"), {.frames = kFrames, .audio = true});
    const std::size_t workers = daemon->get("/v1/capabilities")["workers"];
    ASSERT_TRUE(wait_until([&] { return daemon->workers().size() >= workers; }));
    signal_workers(SIGSTOP);
    id = daemon->submit(long_job("out/a.mp4"));
  }

  static json long_job(const std::string& output) {
    return {{"input", {{"url", "long.mp4"}}}, {"outputs", {{{"url", output}, {"width", 256}}}}};
  }

  void signal_workers(int signal) const {
    for (const pid_t worker : daemon->workers()) kill(worker, signal);
  }

  void advance_until(const std::function<bool()>& condition) const {
    ASSERT_TRUE(wait_until([&] {
      const std::vector<pid_t> workers = daemon->workers();
      for (const pid_t worker : workers) kill(worker, SIGCONT);
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
      for (const pid_t worker : workers) kill(worker, SIGSTOP);
      return condition();
    }));
  }

  [[nodiscard]] std::int64_t count(const std::string& table) const {
    return service::store::Database(daemon->database()).integer("SELECT count(*) FROM " + table);
  }

  /// Waits until the audio and three chunks are recorded.
  void advance() const {
    advance_until([&] { return count("parts") >= 4; });
  }

  json finish(int frames = kFrames) const {
    signal_workers(SIGCONT);
    json job = daemon->await_end(id);
    EXPECT_EQ(job["state"], "succeeded") << job;
    EXPECT_EQ(job["progress"]["frames"], frames);
    EXPECT_EQ(job["progress"]["fraction"], 1);
    EXPECT_EQ(read_numbers(daemon->media("out/a.mp4")), numbers_up_to(frames));
    expect_no_chunks();
    return job;
  }

  void expect_no_chunks() const {
    for (const auto& entry : fs::recursive_directory_iterator(daemon->media())) {
      EXPECT_FALSE(entry.path().filename().string().starts_with('.')) << entry.path();
    }
    EXPECT_EQ(count("cuts") + count("parts"), 0);
  }

  [[nodiscard]] std::string folder() const { return ".stretchd-" + id + ".chunks"; }

  std::unique_ptr<Daemon> daemon;
  std::string id;
};

TEST_F(ChunkedJobs, TwoWorkersShareAJobWhoseChunksNoClientSees) {
  start({"--workers", "2"});
  // A chunk has its file from the start, and its row at the end.
  advance_until([&] {
    return fs::exists(daemon->media(folder())) && std::ssize(list_files(daemon->media(folder()))) == count("parts") + 2;
  });
  EXPECT_EQ(daemon->get("/v1/media/").dump().find(".stretchd-"), std::string::npos);
  EXPECT_EQ(refusal(daemon->request("GET", "/v1/media/" + folder())), "403 path_not_allowed");
  const json job = finish();
  EXPECT_EQ(job["attempts"], 1);
  EXPECT_FALSE(job["progress"].contains("resumed_frames"));
  EXPECT_EQ(job["warnings"], json::array());
}

TEST_F(ChunkedJobs, AfterKill9OnlyTheRunningChunkIsLost) {
  start();
  advance();
  const int written = daemon->job(id)["progress"]["frames"];
  daemon->stop(SIGKILL);
  daemon->start();
  const json job = finish();
  EXPECT_EQ(job["attempts"], 2);
  EXPECT_GE(job["progress"]["resumed_frames"], std::max(3 * kChunkFrames, written - kChunkFrames));
  EXPECT_LT(job["progress"]["resumed_frames"], kFrames);
}

TEST_F(ChunkedJobs, AChangedInputStartsTheJobOver) {
  start();
  advance();
  daemon->stop(SIGKILL);
  make_numbered_clip(daemon->media("long.mp4"), {.frames = 110});
  daemon->start();
  EXPECT_EQ(finish(110)["progress"]["resumed_frames"], 0);
}

TEST_F(ChunkedJobs, AnInputThatIsReplacedInMidJobStartsItOver) {
  start();
  advance();
  fs::rename(make_numbered_clip(daemon->media("new.mp4"), {.frames = 110}), daemon->media("long.mp4"));
  EXPECT_EQ(finish(110)["attempts"], 2);
}

TEST_F(ChunkedJobs, LosingWorkersOnDifferentChunksNeverFailsTheJob) {
  start();
  advance();
  // Each loss leaves a file without a row, like that of the running chunk. A kill between two chunks loses nothing.
  const auto attempts = [&] { return daemon->job(id)["attempts"].get<int>(); };
  for (;;) {
    const std::int64_t parts = count("parts");
    ASSERT_NO_FATAL_FAILURE(advance_until([&] {
      return count("parts") > parts && std::ssize(list_files(daemon->media(folder()))) >= count("parts") + attempts();
    }));
    if (attempts() == 5) break;
    signal_workers(SIGKILL);
  }
  const json job = finish();
  EXPECT_EQ(job["attempts"], 5);
  EXPECT_GE(job["progress"]["resumed_frames"], 3 * kChunkFrames);
}

TEST_F(ChunkedJobs, AJobWhoseFolderIsRemovedIsSplitAgain) {
  start();
  fs::create_directory(daemon->media("out"));
  advance();
  ASSERT_TRUE(fs::exists(daemon->media("out/" + folder())));
  const TempDir elsewhere;
  fs::rename(daemon->media("out"), elsewhere / "out");
  EXPECT_EQ(finish()["warnings"], json::array());
}

TEST_F(ChunkedJobs, AJobThatFailsLeavesNoChunks) {
  start({"--workers", "2"});
  advance();
  write_file(daemon->media("out/a.mp4"), "someone else's");
  signal_workers(SIGCONT);
  EXPECT_EQ(daemon->await_end(id)["error"]["code"], "output_exists");
  expect_no_chunks();
}

TEST_F(ChunkedJobs, ACanceledJobLeavesNoChunks) {
  start({"--workers", "2"});
  advance();
  daemon->request("POST", "/v1/jobs/" + id + "/cancel");
  EXPECT_EQ(daemon->await_end(id)["state"], "canceled");
  expect_no_chunks();
}

TEST_F(ChunkedJobs, ChunksOutlastADrainAndGoWithTheQueuedJob) {
  start({"--drain", "0"});
  advance();
  EXPECT_EQ(daemon->stop(SIGTERM), 0);
  EXPECT_GE(list_files(daemon->media(folder())).size(), 4);
  daemon->start({"--workers", "0"});
  daemon->request("POST", "/v1/jobs/" + id + "/cancel");
  EXPECT_EQ(daemon->await_end(id)["state"], "canceled");
  expect_no_chunks();
}

TEST_F(ChunkedJobs, ADrainLetsAllChunksOfARunningJobFinish) {
  start({"--drain", "100"});
  advance();
  daemon->process().signal(SIGTERM);
  ASSERT_TRUE(wait_until([&] { return daemon->request("GET", "/healthz").status == 503; }));
  signal_workers(SIGCONT);
  EXPECT_EQ(daemon->process().wait(), 0);
  EXPECT_EQ(read_numbers(daemon->media("out/a.mp4")), numbers_up_to(kFrames));
}

TEST_F(ChunkedJobs, AHigherPriorityTakesOverAtTheNextChunk) {
  start();
  advance();
  const std::string equal = daemon->submit(tiny_job("b.y4m"));
  json urgent_job = long_job("c.mp4");
  urgent_job["priority"] = 1;
  const std::string urgent = daemon->submit(urgent_job);
  advance_until([&] { return daemon->job(urgent)["progress"]["frames"] > 0; });
  const int reached = daemon->job(id)["progress"]["frames"];
  advance_until([&] { return daemon->job(urgent)["progress"]["frames"] > 3 * kChunkFrames; });
  EXPECT_EQ(daemon->job(id)["progress"]["frames"], reached);
  EXPECT_EQ(daemon->job(equal)["state"], "queued");

  daemon->request("POST", "/v1/jobs/" + id + "/cancel");  // While no worker has it.
  EXPECT_EQ(daemon->await_end(id)["state"], "canceled");
  EXPECT_FALSE(fs::exists(daemon->media(folder())));
}

TEST_F(ChunkedJobs, AShortJobDoesNotWaitForALongOneThatHasEveryWorker) {
  start({"--workers", "2"});
  advance();
  const std::string brief = daemon->submit(tiny_job("b.y4m"));
  advance_until([&] { return daemon->job(brief)["state"] == "succeeded"; });
  EXPECT_LT(daemon->job(id)["progress"]["frames"], kFrames - 2 * kChunkFrames);
}

TEST(ChunkedJob, AMismatchedSeamMakesItRunWholeWithAWarning) {
  const Daemon daemon({"--chunk", "1s"});
  make_numbered_clip(daemon.media("in.mp4"),
                     {.frames = 150, .arguments = "-x264-params intra-refresh=1:keyint=20:scenecut=0"});
  const json job = daemon.run({{"input", {{"url", "in.mp4"}}}, {"outputs", {{{"url", "a.mp4"}}}}});
  EXPECT_NE(job["warnings"].dump().find("ran whole"), std::string::npos) << job;
  EXPECT_EQ(read_numbers(daemon.media("a.mp4")), numbers_up_to(150));
  EXPECT_EQ(list_files(daemon.media()), (Words{"a.mp4", "in.mp4", "in.y4m"}));
}

TEST(ChunkedJob, ByDefaultOnlyAJobOverThirtySecondsIsSplit) {
  const Daemon daemon;
  for (const int seconds : {29, 31}) {
    write_file(daemon.media("long.y4m"), tiny_clip(25 * seconds));
    const json job = daemon.run(tiny_job(std::to_string(seconds) + ".y4m", "long.y4m"));
    EXPECT_EQ(job["outputs"][0]["frames"], 25 * seconds) << job;
  }
  const std::string metrics = daemon.request("GET", "/metrics").body;
  // One task for the first; the analysis, two chunks and a join for the second.
  EXPECT_NE(metrics.find("job_run_seconds_count 5\n"), std::string::npos) << metrics;
}

}  // namespace
}  // namespace stretchd::test
