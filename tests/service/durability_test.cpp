#include <fmt/core.h>
#include <gtest/gtest.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <future>

#include "config/job_document.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "service/store/schema.hpp"
#include "service/workers/commit_record.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

using service::store::Database;

/// A daemon with one job that is running, and waits for its input until `host` lets go.
class Busy : public testing::Test {
 protected:
  void start(Words flags = {}) {
    flags.insert(flags.end(), {"--allow-host", "127.0.0.1"});
    daemon = std::make_unique<Daemon>(flags);
    host.hold(true);
    id = daemon->submit(tiny_job("a.y4m", host.url("/a.y4m")));
    host.await_requests(1);
  }

  void kill_worker_and_await_retry() {
    const std::size_t before = host.requests().size();
    kill(daemon->workers().at(0), SIGKILL);
    host.await_requests(before + 1);
  }

  Peer host{tiny_clip()};
  std::unique_ptr<Daemon> daemon;
  std::string id;
};

TEST_F(Busy, AfterKill9NoWorkerIsLeftAndEveryJobRuns) {
  start();
  const std::string queued = daemon->submit(tiny_job("b.y4m"));
  const pid_t worker = daemon->workers().at(0);
  kill(worker, SIGSTOP);  // Even one that cannot notice the daemon's end.
  daemon->stop(SIGKILL);
  EXPECT_TRUE(wait_until([&] { return !process_exists(worker); }));
  host.hold(false);
  daemon->start();
  EXPECT_EQ(daemon->await_end(id)["state"], "succeeded");
  EXPECT_EQ(daemon->job(id)["attempts"], 2);
  EXPECT_EQ(daemon->await_end(queued)["state"], "succeeded");
  EXPECT_EQ(list_files(daemon->media()), (Words{"a.y4m", "b.y4m", "in.y4m"}));
}

TEST_F(Busy, RestartsOfTheDaemonDoNotCountAgainstTheJob) {
  start();
  for (std::size_t attempt = 2; attempt <= 4; ++attempt) {
    daemon->stop(SIGKILL);
    daemon->start();
    host.await_requests(attempt);
  }
  host.hold(false);
  EXPECT_EQ(daemon->await_end(id)["state"], "succeeded");
}

TEST_F(Busy, ACrashCostsAnAttempt) {
  start();
  kill_worker_and_await_retry();
  kill_worker_and_await_retry();
  host.hold(false);
  const json job = daemon->await_end(id);
  EXPECT_EQ(job["state"], "succeeded");
  EXPECT_EQ(job["attempts"], 3);
  EXPECT_EQ(job["error"], nullptr);
}

TEST_F(Busy, TheThirdCrashFailsThatJobAlone) {
  start();
  const std::string next = daemon->submit(tiny_job("b.y4m"));
  kill_worker_and_await_retry();
  kill_worker_and_await_retry();
  kill(daemon->workers().at(0), SIGKILL);
  const json job = daemon->await_end(id);
  EXPECT_EQ(job["error"]["code"], "worker_crashed") << job;
  EXPECT_EQ(job["attempts"], 3);
  EXPECT_EQ(daemon->await_end(next)["attempts"], 1);
  EXPECT_EQ(list_files(daemon->media()), (Words{"b.y4m", "in.y4m"}));
}

TEST_F(Busy, SigtermLetsTheRunningJobFinishAndKeepsTheRest) {
  start({"--drain", "100"});
  const std::string queued = daemon->submit(tiny_job("b.y4m"));
  kill(-daemon->process().pid(), SIGTERM);  // The workers too, as systemd and a terminal do.
  ASSERT_TRUE(wait_until([&] { return daemon->request("GET", "/healthz").status == 503; }));
  EXPECT_EQ(refusal(daemon->request("POST", "/v1/jobs", tiny_job("c.y4m").dump())), "503 shutting_down");
  Socket waiter = Socket::to_port(daemon->port());
  waiter.send(fmt::format("GET /v1/jobs/{0} HTTP/1.1\r\n\r\nGET /v1/jobs/{0}?wait=100 HTTP/1.1\r\n\r\n", queued));
  EXPECT_EQ(waiter.read_message().status, 200);
  host.hold(false);
  EXPECT_EQ(json::parse(waiter.read_message().body)["state"], "queued");
  EXPECT_EQ(daemon->process().wait(), 0);
  EXPECT_EQ(list_files(daemon->media()), (Words{"a.y4m", "in.y4m"}));

  daemon->start();
  EXPECT_EQ(daemon->job(id)["attempts"], 1);
  EXPECT_EQ(daemon->await_end(queued)["state"], "succeeded");
}

TEST_F(Busy, AJobThatOutlastsTheDrainRunsAgainLater) {
  start({"--drain", "0.1"});
  const pid_t worker = daemon->workers().at(0);
  EXPECT_EQ(daemon->stop(SIGTERM), 0);
  EXPECT_FALSE(process_exists(worker));
  host.hold(false);
  daemon->start();
  EXPECT_EQ(daemon->await_end(id)["state"], "succeeded");
}

TEST_F(Busy, ASecondSignalEndsTheDrain) {
  start({"--drain", "1000", "--stall-timeout", "1000"});
  daemon->process().signal(SIGINT);
  ASSERT_TRUE(wait_until([&] { return daemon->request("GET", "/healthz").status == 503; }));
  EXPECT_EQ(daemon->stop(SIGINT), 0);
  EXPECT_EQ(list_files(daemon->media()), Words{"in.y4m"});
}

TEST_F(Busy, StatusIsAnsweredWhileWritesAreStuck) {
  start();
  const std::string ended = daemon->submit(tiny_job("b.y4m"));
  daemon->request("POST", "/v1/jobs/" + ended + "/cancel");
  Database blocker(daemon->database());
  blocker.run("BEGIN IMMEDIATE");
  std::vector<std::future<std::string>> writes(6);
  for (auto& write : writes) write = std::async(std::launch::async, [&] { return daemon->submit(tiny_job("c.y4m")); });
  for (int round = 0; round < 20; ++round) {
    EXPECT_EQ(daemon->job(id)["state"], "running");
    EXPECT_EQ(daemon->job(ended)["state"], "canceled");
    EXPECT_EQ(daemon->get("/v1/jobs")["jobs"].size(), 2);
  }
  for (auto& write : writes) EXPECT_EQ(write.wait_for(std::chrono::seconds(0)), std::future_status::timeout);
  blocker.run("COMMIT");
  for (auto& write : writes) EXPECT_NO_THROW(write.get());
}

TEST(Workers, AStallCostsAnAttempt) {
  const Daemon daemon({"--allow-host", "127.0.0.1", "--stall-timeout", "0.2"});
  Peer host(tiny_clip());
  host.hold(true);
  const json job = daemon.run(tiny_job("a.y4m", host.url("/a.y4m")));
  EXPECT_EQ(job["error"]["code"], "worker_stalled") << job;
  EXPECT_EQ(job["attempts"], 3);
}

TEST(Workers, ABlownMemoryLimitCostsAnAttempt) {
  const Daemon daemon({"--worker-memory", "100M"});
  write_file(daemon.media("long.y4m"), tiny_clip(100));
  json document = tiny_job("a.mp4", "long.y4m");
  document["outputs"][0].update({{"width", 4096}, {"height", 4096}});
  const json job = daemon.run(document);
  EXPECT_EQ(job["error"]["code"], "out_of_memory") << job;
  EXPECT_EQ(job["attempts"], 3);
  EXPECT_EQ(list_files(daemon.media()), (Words{"in.y4m", "long.y4m"}));
}

TEST(Workers, StartAheadOfNeedAndAnIdleOnesDeathCostsNothing) {
  const Daemon daemon;
  ASSERT_TRUE(wait_until([&] { return daemon.workers().size() == 1; }));
  const pid_t worker = daemon.workers().at(0);
  EXPECT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
  EXPECT_EQ(daemon.workers(), std::vector{worker});
  EXPECT_NE(read_file(fmt::format("/proc/{}/status", worker)).find("NoNewPrivs:\t1"), std::string::npos);

  kill(worker, SIGKILL);
  const json job = daemon.run(tiny_job("b.y4m"));
  EXPECT_EQ(job["state"], "succeeded");
  EXPECT_EQ(job["attempts"], 1);
}

TEST(Commit, ACrashAfterTheRenameEndsTheJobOnceAsSucceeded) {
  Daemon daemon;
  Database(daemon.database())
      .run_script(
          "CREATE TRIGGER jam BEFORE UPDATE ON jobs WHEN NEW.state = 'succeeded' "
          "BEGIN SELECT RAISE(FAIL, 'jammed'); END");
  const json before = daemon.run(tiny_job("a.y4m"));
  daemon.stop(SIGKILL);
  ASSERT_EQ(Database(daemon.database()).integer("SELECT count(*) FROM jobs WHERE state = 'running'"), 1);
  Database(daemon.database()).run_script("DROP TRIGGER jam");

  daemon.start();
  const json after = daemon.job(before["id"]);
  EXPECT_EQ(after["state"], "succeeded") << after;
  EXPECT_EQ(after["attempts"], 1);
  EXPECT_EQ(after["outputs"], before["outputs"]);
}

/// An output as the worker of "run-1" has it just before the commit.
pipeline::storage::StagedOutput stage_finished(const config::Job& job, std::size_t index,
                                               const pipeline::Access& access, std::string_view text) {
  pipeline::storage::StagedOutput output = pipeline::storage::stage_output(job, index, access, "run-1", {});
  pipeline::storage::write_text(*output.file, text);
  output.file->finish();
  return output;
}

TEST(Commit, RecoveryCommitsCompleteOutputsAndNeverClaimsAnOlderFile) {
  const TempDir media;
  const pipeline::Access access{.media_root = media.path()};
  write_file(media / "a.yuv", "old");
  const config::Job job =
      config::read_job(R"({"input": {"url": "i"}, "outputs": [{"url": "a.yuv", "overwrite": true}]})");
  const std::string commit_record =
      service::workers::make_commit_record(job, {.outputs = {{.url = "a.yuv", .bytes = 3}}}, access, "run-1");
  EXPECT_FALSE(service::workers::recover_commit(commit_record, job, access));

  const auto staged = stage_finished(job, 0, access, "new");
  EXPECT_TRUE(service::workers::recover_commit(commit_record, job, access));
  EXPECT_EQ(read_file(media / "a.yuv"), "new");
}

TEST(Commit, RecoveryCommitsNoOutputIfAnotherIsGone) {
  const TempDir media;
  const pipeline::Access access{.media_root = media.path()};
  const config::Job job =
      config::read_job(R"({"input": {"url": "i"}, "outputs": [{"url": "a.yuv"}, {"url": "b.yuv"}]})");
  const std::string commit_record =
      service::workers::make_commit_record(job, {.outputs = {{.bytes = 1}, {.bytes = 1}}}, access, "run-1");
  const auto first = stage_finished(job, 0, access, "a");
  EXPECT_FALSE(service::workers::recover_commit(commit_record, job, access));
  EXPECT_FALSE(std::filesystem::exists(media / "a.yuv"));
}

TEST(Commit, RecoveryCommitsNoRenditionWithoutItsMaster) {
  const TempDir media;
  const pipeline::Access access{.media_root = media.path()};
  const config::Job job =
      config::read_job(R"({"input": {"url": "i"}, "outputs": [{"url": "a.m3u8", "master_playlist": "all.m3u8"}]})");
  const std::string commit_record =
      service::workers::make_commit_record(job, {.outputs = {{.bytes = 1}}}, access, "run-1");
  const auto rendition = stage_finished(job, 0, access, "#EXTM3U\n");
  EXPECT_FALSE(service::workers::recover_commit(commit_record, job, access));
  EXPECT_FALSE(std::filesystem::exists(media / "a.m3u8"));

  const auto master = stage_finished(pipeline::storage::with_masters_as_outputs(job), 1, access, "#EXTM3U\n");
  EXPECT_TRUE(service::workers::recover_commit(commit_record, job, access));
  EXPECT_EQ(list_files(media.path()), (std::vector<std::string>{"a.m3u8", "all.m3u8"}));
}

TEST(DataFolder, ASecondDaemonIsRefused) {
  const Daemon daemon;
  const auto second = run(daemon.command({"--listen", "127.0.0.1:0"}), {daemon.folder()});
  EXPECT_EQ(second.exit_code, 1);
  EXPECT_NE(second.err.find(fmt::format("process {}", daemon.process().pid())), std::string::npos) << second.err;
  EXPECT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
}

TEST(DataFolder, ANewerOrDamagedDatabaseIsRefusedUntouched) {
  Daemon daemon;
  daemon.stop(SIGTERM);
  EXPECT_EQ(std::filesystem::status(daemon.database()).permissions(), std::filesystem::perms(0600));
  const auto expect_refusal = [&](const char* reason) {
    const std::string bytes = read_file(daemon.database());
    const Words files = list_files(daemon.folder());
    const auto result = run(daemon.command({"--listen", "127.0.0.1:0"}), {daemon.folder()});
    EXPECT_EQ(result.exit_code, 1);
    EXPECT_NE(result.err.find(reason), std::string::npos) << result.err;
    EXPECT_TRUE(read_file(daemon.database()) == bytes);
    EXPECT_EQ(list_files(daemon.folder()), files);
  };
  Database(daemon.database()).run_script("PRAGMA user_version = 99");
  expect_refusal("version 99");
  write_file(daemon.database(), std::string(4096, 'x'));
  expect_refusal("not a database");
}

TEST(Migration, AppliesOnlyTheMissingStepsAndAllOrNone) {
  const TempDir folder;
  Database database(folder / "a.db");
  std::vector<std::string_view> steps{"CREATE TABLE t (a); INSERT INTO t VALUES (7)"};
  service::store::migrate(database, steps);
  steps.insert(steps.end(), {"UPDATE t SET a = a * 2", "nonsense"});
  EXPECT_THROW(service::store::migrate(database, steps), Error);
  EXPECT_EQ(database.integer("PRAGMA user_version"), 1);
  steps.back() = "UPDATE t SET a = a + 1";
  service::store::migrate(database, steps);
  EXPECT_EQ(database.integer("SELECT a FROM t"), 15);
  EXPECT_EQ(database.integer("PRAGMA user_version"), 3);
}

TEST(Drain, LetsASlowUploadFinish) {
  Daemon daemon({"--drain", "1000"});
  Socket client = Socket::to_port(daemon.port());
  client.send("PUT /v1/media/slow HTTP/1.1\r\nHost: localhost\r\nContent-Length: 30\r\nExpect: 100-continue\r\n\r\n");
  client.read_until("\r\n\r\n");
  daemon.process().signal(SIGTERM);
  for (int sent = 0; sent < 30; ++sent) {
    std::this_thread::sleep_for(std::chrono::milliseconds(60));  // The client's own pace.
    client.send("x");
  }
  EXPECT_EQ(client.read_message().status, 201);
  EXPECT_EQ(daemon.stop(0), 0);
}

}  // namespace
}  // namespace stretchd::test
