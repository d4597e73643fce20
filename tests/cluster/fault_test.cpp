#include <gtest/gtest.h>
#include <sys/stat.h>

#include <csignal>
#include <thread>

#include "tests/cluster/machines.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

constexpr int kFrames = 600;  // 24 chunks.

/// A coordinator and two workers. The test holds the work still, so a fault meets the job in its middle on any machine.
class ClusterFaults : public testing::Test {
 protected:
  ClusterFaults() {
    make_numbered_clip(coordinator.media("long.mp4"), {.frames = kFrames, .audio = true});
    await_listed(coordinator, {"a", "b"});
    await("the workers' processes", [&] { return !a.children().empty() && !b.children().empty(); });
  }

  ~ClusterFaults() override {
    if (HasFailure()) std::cerr << coordinator.process().err() << "a:\n" << a.err() << "b:\n" << b.err();
  }

  [[nodiscard]] json document(const std::string& input) const {
    return {{"input", {{"url", input}}},
            {"outputs", {{{"url", "out.mp4"}, {"width", 160}, {"height", 64}, {"scaling", "stretch"}}}},
            {"webhook", {{"url", receiver.url("/")}}}};
  }

  void signal_work(int number) const {
    a.signal_children(number);
    b.signal_children(number);
  }

  /// Lets the work go on, a moment at a time, until each worker has finished a chunk and is in the middle of another.
  void run_to_the_middle() {
    signal_work(SIGSTOP);
    id = coordinator.submit(document("long.mp4"));
    const auto has_had_enough = [&](const char* name) {
      const json worker = listed(coordinator, name);
      return worker.is_object() && worker["tasks_done"] >= 2 && worker["jobs"] == json::array({id});
    };
    await("the middle of the job", [&] {
      const bool a_rests = has_had_enough("a");
      const bool b_rests = has_had_enough("b");
      if (!a_rests) a.signal_children(SIGCONT);
      if (!b_rests) b.signal_children(SIGCONT);
      std::this_thread::sleep_for(std::chrono::milliseconds(3));
      signal_work(SIGSTOP);
      return a_rests && b_rests;
    });
    // A chunk may have ended just as its process was stopped. The worker then takes the next, and stays with that.
    json before;
    await("a worker to stand still", [&] {
      const json now = listed(coordinator, "a");
      const bool same = now.is_object() && before.is_object() && now["tasks_done"] == before["tasks_done"] &&
                        now["jobs"].size() == 1 && before["jobs"].size() == 1;
      if (!same) before = now;
      return same && now["last_seen_at"] != before["last_seen_at"];
    });
    const json job = coordinator.job(id);
    ASSERT_EQ(job["state"], "running");
    ASSERT_GT(job["progress"]["frames"], 0);
    ASSERT_LT(job["progress"]["frames"], kFrames);
  }

  json expect_one_success() {
    json job = coordinator.await_end(id);
    EXPECT_EQ(job["state"], "succeeded") << job;
    EXPECT_EQ(job["outputs"][0]["frames"], kFrames);
    EXPECT_EQ(read_numbers(coordinator.media("out.mp4")), numbers_up_to(kFrames));
    receiver.await_requests(1);
    // The job has ended for good once JetStream holds no ticket that could start anything.
    await("an empty work queue", [&] {
      const json consumer = nats.consumer();
      return consumer["num_pending"] == 0 && consumer["num_ack_pending"] == 0;
    });
    EXPECT_EQ(receiver.requests().size(), 1);
    EXPECT_EQ(coordinator.job(id), job);
    const Words files{"in.y4m", "long.mp4", "out.mp4"};
    EXPECT_TRUE(wait_until([&] { return list_files(coordinator.media()) == files; }))
        << testing::PrintToString(list_files(coordinator.media()));
    return job;
  }

  Peer receiver{std::string()};
  Nats nats;
  Words shared{"--nats", nats.url(), "--allow-host", "127.0.0.1"};
  Daemon coordinator{shared + Words{"--workers", "0", "--chunk", "1s", "--lease", "2s", "--stall-timeout", "1h"}};
  WorkerProcess a{"a", coordinator.media(), shared};
  WorkerProcess b{"b", coordinator.media(), shared};
  std::string id;
};

TEST_F(ClusterFaults, AKilledWorkersChunkIsRedeliveredToTheOther) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  a.signal(SIGKILL);
  b.signal_children(SIGCONT);
  expect_one_success();
  EXPECT_GE(lost_tasks(coordinator), 1);
  const json delivered = nats.consumer()["delivered"];
  EXPECT_GT(delivered["consumer_seq"], delivered["stream_seq"]) << "JetStream delivered no ticket twice";
  await("the dead worker to leave the list", [&] { return listed(coordinator, "a").is_null(); });
}

TEST_F(ClusterFaults, AWorkerThatWakesAfterItWasReplacedSpoilsNothing) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  a.signal(SIGSTOP);
  b.signal_children(SIGCONT);
  await("the lease to lapse", [&] { return lost_tasks(coordinator) > 0; });
  a.signal(SIGCONT);
  a.signal_children(SIGCONT);
  expect_one_success();

  b.signal(SIGTERM);
  EXPECT_EQ(b.wait(), 0);
  EXPECT_EQ(coordinator.run(tiny_job("later.y4m"))["state"], "succeeded");
}

TEST_F(ClusterFaults, AWorkerThatWakesWithWholeOutputsOfItsOwnDoesNotCommitThem) {
  Peer host(read_file(coordinator.media("long.mp4")));
  json job = document(host.url("/long.mp4"));
  job["outputs"][0]["overwrite"] = true;
  host.hold(true);
  id = coordinator.submit(job);
  host.await_requests(1);
  WorkerProcess& sleeper = listed(coordinator, "a")["jobs"].empty() ? b : a;
  sleeper.signal(SIGSTOP);
  sleeper.signal_children(SIGSTOP);
  host.hold(false);
  ASSERT_EQ(coordinator.await_end(id)["state"], "succeeded");
  const auto inode = [&] {
    struct stat status {};
    stat(coordinator.media("out.mp4").c_str(), &status);
    return status.st_ino;
  };
  const auto published = inode();

  sleeper.signal_children(SIGCONT);
  await("the rival's output", [&] { return list_files(coordinator.media()).front().ends_with(".part"); });
  sleeper.signal(SIGCONT);
  sleeper.await_log("task dropped");
  EXPECT_GE(expect_one_success()["attempts"], 2);
  EXPECT_EQ(inode(), published);
}

TEST_F(ClusterFaults, WorkGoesOnWhileNatsRestarts) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  nats.kill();
  await("the outage to show", [&] { return coordinator.get("/v1/workers")["nats"]["connected"] == false; });
  signal_work(SIGCONT);
  await("an outage longer than the lease", [&] { return coordinator.get("/v1/workers")["workers"].empty(); });
  EXPECT_EQ(coordinator.job(id)["state"], "running");
  nats.start();
  EXPECT_EQ(expect_one_success()["attempts"], 1);
}

TEST_F(ClusterFaults, NatsMayComeBackWithoutItsStorage) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  nats.kill();
  nats.erase_storage();
  nats.start();
  signal_work(SIGCONT);
  expect_one_success();
}

TEST_F(ClusterFaults, ARestartedCoordinatorKeepsTheFinishedChunks) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  coordinator.stop(SIGKILL);
  signal_work(SIGCONT);
  coordinator.start();
  EXPECT_GE(expect_one_success()["progress"]["resumed_frames"], 2 * 25);
}

TEST_F(ClusterFaults, AWorkerThatIsStoppedGivesItsChunkBackAtNoCost) {
  ASSERT_NO_FATAL_FAILURE(run_to_the_middle());
  a.signal(SIGTERM);
  await("the drain to show", [&] { return listed(coordinator, "a")["draining"] == true; });
  a.signal(SIGTERM);
  EXPECT_EQ(a.wait(), 0);
  a.await_log("task stopped");
  b.signal_children(SIGCONT);
  expect_one_success();
  EXPECT_EQ(lost_tasks(coordinator), 0);
}

}  // namespace
}  // namespace stretchd::test
