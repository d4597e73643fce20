// The machine's trouble pauses the queue and fails no job.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <deque>
#include <filesystem>
#include <future>
#include <optional>

#include "service/store/sqlite.hpp"
#include "tests/config/error_of.hpp"
#include "tests/service/harness/namespaces.hpp"

namespace stretchd::test {
namespace {

/// Waits until /healthz says that the queue is paused, and returns the reason.
std::string await_pause(const Daemon& daemon) {
  Message health;
  EXPECT_TRUE(wait_until([&] { return (health = daemon.request("GET", "/healthz")).status != 200; }));
  EXPECT_EQ(refusal(health), "503 queue_paused");
  return json::parse(health.body).value("detail", "");
}

void expect_success_at_no_cost(const Daemon& daemon, const std::string& id) {
  const json job = daemon.await_end(id);
  EXPECT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["attempts"], 1);
  EXPECT_TRUE(wait_until([&] { return daemon.request("GET", "/healthz").status == 200; }));
}

std::string cancel(const Daemon& daemon, const std::string& id) {
  return json::parse(daemon.request("POST", "/v1/jobs/" + id + "/cancel").body).value("state", "");
}

/// Changes a soft limit of a running process for as long as it lives.
class SoftLimit {
 public:
  using Resource = decltype(RLIMIT_NOFILE);

  SoftLimit(pid_t pid, Resource resource, rlim_t value) : pid_(pid), resource_(resource) {
    ::prlimit(pid_, resource_, nullptr, &before_);
    const rlimit changed{value, before_.rlim_max};
    applies_ = ::prlimit(pid_, resource_, &changed, nullptr) == 0;
  }
  ~SoftLimit() { ::prlimit(pid_, resource_, &before_, nullptr); }

  [[nodiscard]] bool applies() const { return applies_; }

 private:
  pid_t pid_;
  Resource resource_;
  rlimit before_{};
  bool applies_ = false;
};

struct IdleClient {
  explicit IdleClient(int port) : socket(Socket::to_port(port)) {}
  Socket socket;
};

TEST(Trouble, IdleConnectionsCannotTakeTheQueuesDescriptors) {
  const SoftLimit own(0, RLIMIT_NOFILE, 2048);
  if (!own.applies()) GTEST_SKIP() << "The test itself may not open 2048 files.";
  Daemon daemon({"--token", "secret", "--allow-host", "127.0.0.1"}, {"prlimit", "--nofile=1024"});
  daemon.default_headers = {"Authorization: Bearer secret"};
  Peer host(tiny_clip());
  host.hold(true);
  const std::string first = daemon.submit(tiny_job("first.y4m", host.url("/a.y4m")));
  Words ids;
  for (int i = 0; i < 300; ++i) ids.push_back(daemon.submit(tiny_job(fmt::format("out/{}.y4m", i))));

  std::deque<IdleClient> idle;
  for (int i = 0; i < 1020; ++i) idle.emplace_back(daemon.port());
  EXPECT_EQ(refusal(idle[500].socket.read_message()), "503 too_many_connections");
  EXPECT_EQ(refusal(idle.back().socket.read_message()), "503 too_many_connections");
  const Message health = daemon.request("GET", "/healthz");
  EXPECT_EQ(refusal(health), "503 too_many_connections");
  EXPECT_TRUE(mentions(health.body, "ulimit -n"));
  EXPECT_EQ(refusal(fetch("GET", daemon.url() + "/v1/jobs/" + first)), "503 too_many_connections");

  // The cancel ends a worker, so new ones must start while the connections are open.
  EXPECT_EQ(cancel(daemon, first), "canceled");
  EXPECT_TRUE(wait_until([&] { return daemon.job(ids.back())["finished_at"].is_string(); }));
  idle.clear();
  ASSERT_TRUE(wait_until([&] { return daemon.request("GET", "/healthz").status == 200; }));
  const json jobs = daemon.get("/v1/jobs?state=succeeded&limit=1000")["jobs"];
  EXPECT_EQ(jobs.size(), 300);
  for (const json& job : jobs) EXPECT_EQ(job["attempts"], 1);
}

/// Takes the daemon's worker away while a limit keeps it from starting another.
void expect_pause_until_lifted(SoftLimit::Resource resource, rlim_t value, const std::string& reason) {
  const Daemon daemon;
  ASSERT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
  std::optional<SoftLimit> limit(std::in_place, daemon.process().pid(), resource, value);
  if (!limit->applies()) GTEST_SKIP() << "The hard limit is too low to stage this.";
  kill(daemon.workers().at(0), SIGKILL);
  const std::string id = daemon.submit(tiny_job("b.y4m"));
  EXPECT_TRUE(mentions(await_pause(daemon), reason));
  EXPECT_TRUE(mentions(daemon.job(id)["queue_paused"].dump(), reason));
  EXPECT_TRUE(mentions(daemon.request("GET", "/metrics").body, "stretchd_queue_paused 1"));
  const CommandResult health = run({stretchd_path(), "health", "--listen", std::to_string(daemon.port())});
  EXPECT_TRUE(mentions(health.err, reason));
  limit.reset();
  expect_success_at_no_cost(daemon, id);
}

// The daemon has 22 files open. Starting a worker takes eight more, and the worker then opens about 40.
TEST(Trouble, AWorkerWithoutDescriptorsCostsNoAttempt) { expect_pause_until_lifted(RLIMIT_NOFILE, 28, "open files"); }

// Each thread of a new process asks for a stack of this size.
TEST(Trouble, AWorkerWithoutMemoryCostsNoAttempt) {
  expect_pause_until_lifted(RLIMIT_STACK, rlim_t{1} << 42, "Cannot start a worker");
}

TEST(Trouble, AMediaFolderThatIsGoneFailsNoJob) {
  const Daemon daemon({"--allow-host", "127.0.0.1"});
  Peer host(tiny_clip());
  host.hold(true);
  const std::string running = daemon.submit(tiny_job("a.y4m", host.url("/a.y4m")));
  const std::string queued = daemon.submit(tiny_job("b.y4m"));
  host.await_requests(1);
  std::filesystem::rename(daemon.folder() + "/media", daemon.folder() + "/away");
  host.hold(false);
  EXPECT_TRUE(mentions(await_pause(daemon), "media folder"));
  ASSERT_TRUE(wait_until([&] { return daemon.job(running)["state"] == "queued"; }));
  std::filesystem::rename(daemon.folder() + "/away", daemon.folder() + "/media");
  expect_success_at_no_cost(daemon, running);
  expect_success_at_no_cost(daemon, queued);
}

TEST(Trouble, AVolumeThatIsUnmountedFailsNoJobAndGetsEveryOutput) {
  if (::geteuid() != 0 || !can_mount()) GTEST_SKIP() << "Only root can change the mounts of a running daemon.";
  const Daemon daemon({"--allow-host", "127.0.0.1"},
                      with_mounts("mv media volume; mkdir media; mount --bind volume media"));
  const auto beside_daemon = [&](const std::string& line) {
    const std::string pid = std::to_string(daemon.process().pid());
    ASSERT_EQ(run({"nsenter", "-m", "-w", "-t", pid, "sh", "-c", line}).exit_code, 0);
  };
  Peer host(tiny_clip());
  host.hold(true);
  const Words ids{daemon.submit(tiny_job("a.y4m", host.url("/a.y4m"))), daemon.submit(tiny_job("b.y4m")),
                  daemon.submit(tiny_job("c.y4m", host.url("/c.y4m")))};
  host.await_requests(1);
  beside_daemon("umount --lazy media");
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/d", "x")), "503 media_unavailable") << "before the next check";
  host.hold(false);
  EXPECT_TRUE(wait_until([&] { return mentions(await_pause(daemon), "unmounted"); }));
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/d", "x")), "503 media_unavailable");
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/jobs", tiny_job("e.y4m").dump())), "503 media_unavailable");
  beside_daemon("mount --bind volume media");
  for (const std::string& id : ids) expect_success_at_no_cost(daemon, id);
  EXPECT_EQ(list_files(daemon.folder() + "/volume"), (Words{"a.y4m", "b.y4m", "c.y4m", "in.y4m"}));
  EXPECT_EQ(list_files(daemon.media()), Words{});
}

TEST(Trouble, HealthNamesADatabaseThatDoesNotRespond) {
  const Daemon daemon;
  service::store::Database blocker(daemon.database());
  blocker.run("BEGIN IMMEDIATE");
  auto submission = std::async(std::launch::async, [&] { return daemon.submit(tiny_job("a.y4m")); });
  EXPECT_TRUE(mentions(await_pause(daemon), "database does not respond"));
  blocker.run("COMMIT");
  expect_success_at_no_cost(daemon, submission.get());
}

/// A daemon whose data folder is on a disk of 1 MiB, which is the folder "small" of its media.
class FullDisk : public testing::Test {
 protected:
  void SetUp() override {
    if (!can_mount()) GTEST_SKIP() << "No mount namespace can be made here, so there is no small disk to fill.";
    daemon.emplace(Words{"--data", "media/small/data", "--allow-host", "127.0.0.1"},
                   with_mounts("mkdir media/small && mount -t tmpfs -o size=1m tmpfs media/small"));
  }

  void fill() const { run_shell("head -c 2M /dev/zero > filler", {inside(*daemon, daemon->media("small"))}); }
  void make_room() const { std::filesystem::remove(inside(*daemon, daemon->media("small/filler"))); }

  std::optional<Daemon> daemon;
};

TEST_F(FullDisk, WhatIsTooLargeForTheDiskFailsWithThatReason) {
  EXPECT_EQ(refusal(daemon->request("PUT", "/v1/media/small/big", std::string(2 << 20, 'x'))), "507 disk_full");
  json large = tiny_job("small/a.y4m");
  large["outputs"][0].update({{"width", 1024}, {"height", 1024}});
  EXPECT_EQ(daemon->run(large)["error"]["code"], "disk_full");
  EXPECT_EQ(daemon->run(tiny_job("small/b.y4m"))["state"], "succeeded");
}

TEST_F(FullDisk, PausesTheQueueUntilThereIsRoom) {
  Peer host(tiny_clip());
  host.hold(true);
  const std::string running = daemon->submit(tiny_job("a.y4m", host.url("/a.y4m")));
  const std::string queued = daemon->submit(tiny_job("small/b.y4m"));
  const std::string unwanted = daemon->submit(tiny_job("c.y4m"));
  host.await_requests(1);
  fill();
  EXPECT_TRUE(mentions(await_pause(*daemon), "--data"));
  EXPECT_EQ(refusal(daemon->request("POST", "/v1/jobs", tiny_job("d.y4m").dump())), "507 disk_full");
  EXPECT_EQ(cancel(*daemon, unwanted), "canceled");
  host.hold(false);
  ASSERT_TRUE(wait_until([&] { return daemon->job(running)["progress"]["fraction"] == 1; }));
  EXPECT_EQ(daemon->job(queued)["state"], "queued");

  make_room();
  expect_success_at_no_cost(*daemon, running);
  expect_success_at_no_cost(*daemon, queued);
  EXPECT_EQ(host.requests().size(), 1) << "The finished work must be kept.";
  EXPECT_EQ(daemon->get("/v1/jobs?state=canceled")["jobs"].size(), 1);
}

TEST_F(FullDisk, CancelsAreStillSaved) {
  Peer host(tiny_clip());
  host.hold(true);
  Words ids;
  for (int i = 0; i < 40; ++i) ids.push_back(daemon->submit(tiny_job(fmt::format("{}.y4m", i), host.url("/a.y4m"))));
  fill();
  await_pause(*daemon);
  for (const std::string& id : ids) EXPECT_EQ(cancel(*daemon, id), "canceled");
  // A list is filtered by what the database holds.
  EXPECT_EQ(daemon->get("/v1/jobs?state=canceled")["jobs"].size(), ids.size());
}

/// The parameter is the folder that a FUSE server mounts. Stopping the server hangs every call on it.
class HungMount : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (!can_mount_fuse()) {
      GTEST_SKIP() << "No FUSE file system can be mounted here. It needs root, bindfs and /dev/fuse.";
    }
    daemon.emplace(
        Words{"--allow-host", "127.0.0.1", "--workers", "2", "--stall-timeout", "2", "--drain", "0.1"},
        with_mounts(fmt::format("rm media/in.y4m; mkdir -p server {0}; bindfs -f server {0} & echo $! > server.pid\n"
                                "until mountpoint -q {0}; do kill -0 $!; done; mkdir -p media/share",
                                GetParam())));
    server = std::stoi(read_file(daemon->folder() + "/server.pid"));
    write_file(inside(*daemon, daemon->media("share/in.y4m")), tiny_clip());
  }

  void TearDown() override {
    if (server != 0) kill(server, SIGKILL);
  }

  std::optional<Daemon> daemon;
  pid_t server = 0;
};

TEST_P(HungMount, HealthStatusAndCancelAnswerAndNoJobFails) {
  Peer host(tiny_clip());
  host.hold(true);
  const std::string stuck = daemon->submit(tiny_job("share/a.y4m", host.url("/a.y4m")));
  const std::string unwanted = daemon->submit(tiny_job("share/new/b.m3u8", host.url("/b.y4m")));
  const std::string queued = daemon->submit(tiny_job("share/c.y4m", "share/in.y4m"));
  const std::string queued_unwanted = daemon->submit(tiny_job("share/d.y4m", "share/in.y4m"));
  host.await_requests(2);
  kill(server, SIGSTOP);
  host.hold(false);
  std::vector<std::future<Message>> submissions;
  for (const char* name : {"share/e.y4m", "share/f.y4m"}) {
    const std::string document = tiny_job(name, "share/in.y4m").dump();
    submissions.push_back(
        std::async(std::launch::async, [=, this] { return daemon->request("POST", "/v1/jobs", document); }));
  }

  EXPECT_EQ(cancel(*daemon, queued_unwanted), "canceled");
  EXPECT_TRUE(wait_until([&] { return mentions(await_pause(*daemon), "does not respond"); }));
  EXPECT_TRUE(mentions(daemon->job(queued)["queue_paused"].dump(), "does not respond"));
  EXPECT_EQ(cancel(*daemon, unwanted), "canceled");
  EXPECT_EQ(refusal(daemon->request("GET", "/v1/media/share/in.y4m")), "503 media_unavailable");
  EXPECT_EQ(daemon->request("GET", "/v1/capabilities").status, 200);
  EXPECT_EQ(daemon->get("/v1/jobs")["jobs"].size(), 4);

  kill(server, SIGCONT);
  expect_success_at_no_cost(*daemon, stuck);
  expect_success_at_no_cost(*daemon, queued);
  for (auto& submission : submissions) {
    const Message answer = submission.get();
    EXPECT_TRUE(answer.status == 201 || refusal(answer) == "503 media_unavailable") << answer.body;
  }
  EXPECT_FALSE(std::filesystem::exists(inside(*daemon, daemon->media("share/new"))));
}

TEST_P(HungMount, TheDaemonStillStops) {
  kill(server, SIGSTOP);
  const Socket download = Socket::to_port(daemon->port());
  download.send("GET /v1/media/share/unseen.y4m HTTP/1.1\r\n\r\n");
  await_pause(*daemon);
  EXPECT_EQ(daemon->stop(SIGTERM), 0);
}

INSTANTIATE_TEST_SUITE_P(Trouble, HungMount, testing::Values("media", "media/share"),
                         [](const auto& info) { return info.index == 0 ? "TheMediaFolder" : "AFolderInsideIt"; });

}  // namespace
}  // namespace stretchd::test
