#include <gtest/gtest.h>

#include <csignal>

#include "tests/cluster/machines.hpp"
#include "tests/service/harness/namespaces.hpp"

namespace stretchd::test {
namespace {

class Cluster : public testing::Test {
 protected:
  Nats nats;
  Words shared{"--nats", nats.url(), "--allow-host", "127.0.0.1"};
  Daemon coordinator{shared + Words{"--workers", "0"}};
  Peer host{tiny_clip()};
};

TEST_F(Cluster, AJobWaitsForAWorkerAndGivesWhatALocalOneDoes) {
  const std::string id = coordinator.submit(tiny_job("out.y4m"));
  await("the queue", [&] { return coordinator.get("/v1/workers")["nats"]["connected"] == true; });
  await("a ticket", [&] { return nats.consumer()["num_pending"] >= 1; });
  EXPECT_EQ(coordinator.job(id)["state"], "queued");
  EXPECT_EQ(coordinator.get("/v1/workers")["workers"], json::array());
  EXPECT_GT(nats.consumer()["config"]["max_ack_pending"], 1000) << "JetStream's default would cap the busy slots";

  // Its volume is mounted somewhere else.
  std::filesystem::create_directory_symlink(coordinator.media(), coordinator.folder() + "/mount");
  WorkerProcess worker("a", coordinator.folder() + "/mount", shared);
  const json job = coordinator.await_end(id);
  const Daemon alone;
  const json local = alone.run(tiny_job("out.y4m"));
  ASSERT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["outputs"], local["outputs"]);
  EXPECT_EQ(job["progress"]["fraction"], 1);
  EXPECT_EQ(job["progress"]["frames"], kTinyFrames);
  EXPECT_EQ(read_file(coordinator.media("out.y4m")), read_file(alone.media("out.y4m")));
  EXPECT_EQ(listed(coordinator, "a")["tasks_done"], 1);
  EXPECT_EQ(alone.get("/v1/workers")["nats"], nullptr);
  EXPECT_EQ(alone.get("/v1/workers")["workers"][0]["tasks_done"], 1);
  await("the gauge", [&] { return has(coordinator.request("GET", "/metrics").body, "\nstretchd_workers 1"); });

  worker.signal(SIGTERM);
  EXPECT_EQ(worker.wait(), 0);
  await("the worker to leave", [&] { return listed(coordinator, "a").is_null(); });
}

TEST_F(Cluster, TheMostUrgentJobRunsNextHoweverLateItCame) {
  const WorkerProcess worker("a", coordinator.media(), shared);
  host.hold(true);
  coordinator.submit(tiny_job("0.y4m", host.url("/first")));
  host.await_requests(1);
  const std::string last = coordinator.submit(tiny_job("1.y4m", host.url("/low"), {{"priority", -1}}));
  coordinator.submit(tiny_job("2.y4m", host.url("/usual")));
  await("their tickets", [&] { return nats.consumer()["num_pending"] >= 2; });
  coordinator.submit(tiny_job("3.y4m", host.url("/high"), {{"priority", 5}}));
  host.hold(false);
  coordinator.await_end(last);
  Words order;
  for (const Message& request : host.requests()) order.push_back(request.line.substr(4, request.line.rfind(' ') - 4));
  order.erase(std::unique(order.begin(), order.end()), order.end());
  EXPECT_EQ(order, (Words{"/first", "/high", "/usual", "/low"}));
}

TEST_F(Cluster, ACancelReachesTheWorkerAndFreesItsSlot) {
  const WorkerProcess worker("a", coordinator.media(), shared);
  host.hold(true);
  const std::string id = coordinator.submit(tiny_job("never.y4m", host.url("/")));
  host.await_requests(1);
  EXPECT_EQ(listed(coordinator, "a")["jobs"], json::array({id}));
  coordinator.request("POST", "/v1/jobs/" + id + "/cancel");
  EXPECT_EQ(coordinator.await_end(id)["state"], "canceled");
  EXPECT_EQ(coordinator.run(tiny_job("next.y4m"))["state"], "succeeded");
  EXPECT_EQ(list_files(coordinator.media()), (Words{"in.y4m", "next.y4m"}));
}

TEST_F(Cluster, AWorkerWithoutTheVolumeFailsNoJobAndBeginsOnceItIsThere) {
  const std::string mount = coordinator.folder() + "/mount";
  for (const std::string& input : {std::string("in.y4m"), host.url("/")}) {
    std::filesystem::remove(mount);
    const WorkerProcess worker("a", mount, shared);
    const std::string output = input == "in.y4m" ? "from-file.y4m" : "from-url.y4m";
    const std::string id = coordinator.submit(tiny_job(output, input));
    worker.await_log("Mount the shared volume");
    await("its complaint", [&] { return has(listed(coordinator, "a").dump(), "--media"); });
    EXPECT_EQ(coordinator.job(id)["state"], "queued");
    EXPECT_EQ(list_files(mount), Words{});

    std::filesystem::rename(mount, mount + "-point");
    std::filesystem::create_directory_symlink(coordinator.media(), mount);
    EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
    EXPECT_TRUE(std::filesystem::exists(coordinator.media(output)));
    await("its recovery", [&] { return !has(listed(coordinator, "a").dump(), "--media"); });
    std::filesystem::remove(mount + "-point");
  }
}

TEST(ClusterLimits, TheCoordinatorsMaxDurationBindsItsWorkers) {
  const Nats nats;
  const Daemon coordinator({"--nats", nats.url(), "--workers", "0", "--max-duration", "1"});
  const WorkerProcess worker("a", coordinator.media(), {"--nats", nats.url()});
  write_file(coordinator.media("long.y4m"), tiny_clip(100));
  EXPECT_EQ(coordinator.run(tiny_job("a.y4m", "long.y4m"))["error"]["code"], "output_too_long");
}

TEST_F(Cluster, AWorkerWhoseMountHangsFailsNoJobSaysWhyAndStillStops) {
  if (!can_mount_fuse()) {
    GTEST_SKIP() << "No FUSE file system can be mounted here. It needs root, bindfs and /dev/fuse.";
  }
  const Words mounted = with_mounts(
      "mkdir mount; bindfs -f media mount & echo $! > server.pid\n"
      "until mountpoint -q mount; do kill -0 $!; done");
  Child hung(mounted +
                 Words{stretchd_path(), "worker", "--worker-name", "hung", "--media", "mount", "--workers", "3",
                       "--drain", "0.1"} +
                 shared,
             {coordinator.folder()});
  await_listed(coordinator, {"hung"});
  kill(std::stoi(read_file(coordinator.folder() + "/server.pid")), SIGSTOP);
  const std::string id = coordinator.submit(tiny_job("a.y4m"));
  await("its complaint", [&] { return has(listed(coordinator, "hung").dump(), "does not respond"); });
  hung.signal(SIGTERM);
  EXPECT_EQ(hung.wait(), 0);

  const WorkerProcess healthy("healthy", coordinator.media(), shared);
  const json job = coordinator.await_end(id);
  EXPECT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["attempts"], 1);
}

TEST_F(Cluster, AWorkerChecksHostsAndPathsItself) {
  const TempDir volume;
  write_file(volume / "outside.y4m", tiny_clip());
  std::filesystem::create_directories(volume / "media");
  std::filesystem::create_symlink(volume / "outside.y4m", volume / "media/in.y4m");
  const WorkerProcess worker("strict", volume / "media", {"--nats", nats.url()});
  const json error = coordinator.run(tiny_job("a.y4m", host.url("/")))["error"];
  EXPECT_EQ(error["code"], "host_not_allowed");
  EXPECT_TRUE(has(error["detail"], "on the worker \"strict\"")) << error;
  EXPECT_TRUE(host.requests().empty());
  EXPECT_EQ(coordinator.run(tiny_job("b.y4m"))["error"]["code"], "path_not_allowed");
}

TEST_F(Cluster, ACrashOfTheSandboxedProcessCostsOneAttempt) {
  const WorkerProcess worker("a", coordinator.media(), shared);
  host.hold(true);
  const std::string id = coordinator.submit(tiny_job("out.y4m", host.url("/")));
  host.await_requests(1);
  worker.signal_children(SIGKILL);
  host.hold(false);
  const json job = coordinator.await_end(id);
  EXPECT_EQ(job["state"], "succeeded");
  EXPECT_EQ(job["attempts"], 2);
}

TEST_F(Cluster, TheOnlyWorkersTaskIsQueuedAgainThoughNobodyComesForItsTicket) {
  coordinator.stop(SIGTERM);
  coordinator.start({"--lease", "1s", "--stall-timeout", "1s"});
  WorkerProcess worker("a", coordinator.media(), shared);
  host.hold(true);
  const std::string id = coordinator.submit(tiny_job("out.y4m", host.url("/")));
  host.await_requests(1);
  worker.signal(SIGKILL);
  await("the job to be queued", [&] { return coordinator.job(id)["state"] == "queued"; });
  EXPECT_EQ(nats.consumer()["num_ack_pending"], 1);
}

TEST_F(Cluster, ACoordinatorThatIsStoppedTakesItsTasksBack) {
  const WorkerProcess worker("a", coordinator.media(), shared);
  coordinator.stop(SIGTERM);
  coordinator.start({"--drain", "0"});
  host.hold(true);
  const std::string id = coordinator.submit(tiny_job("out.y4m", host.url("/")));
  host.await_requests(1);
  EXPECT_EQ(coordinator.stop(SIGTERM), 0);
  coordinator.start();
  host.await_requests(2);
  host.hold(false);
  EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
}

TEST_F(Cluster, TheCoordinatorsOwnWorkersRunBesideTheOthers) {
  coordinator.stop(SIGTERM);
  coordinator.start({"--workers", "1", "--worker-name", "home"});
  const WorkerProcess worker("away", coordinator.media(), shared);
  host.hold(true);
  const Words ids{coordinator.submit(tiny_job("a.y4m", host.url("/"))),
                  coordinator.submit(tiny_job("b.y4m", host.url("/")))};
  host.await_requests(2);
  EXPECT_EQ(listed(coordinator, "home")["local"], true);
  EXPECT_EQ(listed(coordinator, "home")["jobs"].size(), 1);
  EXPECT_EQ(listed(coordinator, "away")["jobs"].size(), 1);
  host.hold(false);
  for (const std::string& id : ids) EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
}

TEST_F(Cluster, LiveJobsPlansAndPreviewsNeedNoWorker) {
  json live = tiny_job("live.mkv");
  live["input"].update({{"live", true}, {"duration", 0.2}});
  EXPECT_EQ(coordinator.run(live)["state"], "succeeded");
  EXPECT_EQ(coordinator.request("POST", "/v1/plan", tiny_job("a.mp4").dump()).status, 200);
  EXPECT_TRUE(coordinator.request("POST", "/v1/preview", tiny_job("a.mp4").dump()).body.starts_with("\x89PNG"));
}

TEST_F(Cluster, ASecondCoordinatorStandsAsideUnlessItsClusterHasAnotherName) {
  await("the first", [&] { return coordinator.get("/v1/workers")["nats"]["connected"] == true; });
  Daemon second(shared + Words{"--workers", "0"});
  await("the reason", [&] { return has(second.get("/v1/workers")["nats"]["error"].dump(), "--cluster"); });
  second.stop(SIGTERM);
  second.start({"--cluster", "other"});
  const WorkerProcess a("a", coordinator.media(), shared);
  const WorkerProcess b("b", second.media(), shared + Words{"--cluster", "Other"});
  EXPECT_EQ(coordinator.run(tiny_job("first.y4m"))["state"], "succeeded");
  EXPECT_EQ(second.run(tiny_job("second.y4m"))["state"], "succeeded");
  EXPECT_EQ(list_files(second.media()), (Words{"in.y4m", "second.y4m"}));
  EXPECT_EQ(second.get("/v1/workers")["workers"].size(), 1);
}

TEST(ClusterStart, NatsMayComeLastAndAServerOfTheListMayBeDown) {
  Nats nats;
  Nats down;
  nats.kill();
  down.kill();
  const Words shared{"--nats", down.url() + ", " + nats.address()};
  const Daemon coordinator(shared + Words{"--workers", "0"});
  const WorkerProcess worker("a", coordinator.media(), shared);
  worker.await_log("waiting for NATS");
  const std::string id = coordinator.submit(tiny_job("out.y4m"));
  EXPECT_TRUE(has(coordinator.get("/v1/workers")["nats"]["error"], "Cannot reach NATS"));
  nats.start();
  EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
  EXPECT_EQ(coordinator.get("/v1/workers")["nats"]["url"], nats.url());
}

TEST(ClusterStart, AWorkerMayComeBeforeTheCoordinator) {
  const Nats nats;
  Daemon coordinator({"--workers", "0"});
  coordinator.stop(SIGTERM);
  const WorkerProcess worker("a", coordinator.media(), {"--nats", nats.url()});
  worker.await_log("waiting for the coordinator");
  coordinator.start({"--nats", nats.url()});
  EXPECT_EQ(coordinator.run(tiny_job("out.y4m"))["state"], "succeeded");
}

TEST(ClusterStart, AServerWithoutJetStreamIsNamedAsTheCause) {
  const Nats nats(Words{});
  const Daemon coordinator({"--nats", nats.url()});
  await("the reason", [&] { return has(coordinator.get("/v1/workers")["nats"]["error"].dump(), "-js"); });
  EXPECT_EQ(coordinator.run(tiny_job("out.y4m"))["state"], "succeeded");
}

TEST(ClusterStart, AWorkerSaysWhatItLacks) {
  const TempDir folder;
  const auto refusal = [&](const Words& flags) {
    const CommandResult result = run(Words{stretchd_path(), "worker"} + flags, {.folder = folder.path()});
    EXPECT_EQ(result.exit_code, 2) << result.err;
    EXPECT_FALSE(has(result.err, "sesame"));
    return result.err;
  };
  EXPECT_TRUE(has(refusal({}), "needs --nats URL"));
  EXPECT_TRUE(has(refusal({"--nats", "http://me:sesame@127.0.0.1"}), "--nats takes URLs"));
  EXPECT_TRUE(has(refusal({"--nats", "127.0.0.1:1", "--workers", "0"}), "Give 1 or more"));
  EXPECT_TRUE(has(refusal({"--nats", "127.0.0.1:1", "--nats-password", "sesame"}), "--nats-user goes with"));
  EXPECT_TRUE(has(refusal({"--nats", "127.0.0.1:1", "--nats-ca", "none.pem"}), "none.pem"));
  EXPECT_TRUE(has(refusal({"--nats", "127.0.0.1:1", "--cluster", "a.b"}), "--cluster must be"));
  EXPECT_TRUE(has(refusal({"--nats", "127.0.0.1:1", "--listen", ":0"}), "Unknown flag"));
}

TEST(ClusterLimits, AJobTooLargeForNatsFailsAndNamesTheSetting) {
  const TempDir folder;
  write_file(folder / "nats.conf", "max_payload: 2048\n");
  const Nats nats({"-js", "-c", folder / "nats.conf"});
  const Daemon coordinator({"--nats", nats.url(), "--workers", "0"});
  const WorkerProcess worker("a", coordinator.media(), {"--nats", nats.url()});
  json labels;
  for (int i = 0; i < 12; ++i) labels[std::to_string(i)] = std::string(200, 'x');
  const json job = coordinator.run(tiny_job("large.y4m", "in.y4m", {{"labels", labels}}));
  EXPECT_TRUE(has(job["error"].dump(), "max_payload")) << job;
  EXPECT_EQ(coordinator.run(tiny_job("small.y4m"))["state"], "succeeded");
}

}  // namespace
}  // namespace stretchd::test
