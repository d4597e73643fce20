// Limits on a job's time, and what listings do with many, large or damaged entries.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>

#include "service/store/sqlite.hpp"
#include "tests/config/error_of.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

using service::store::Database;

/// Answers one request with a clip of which it sends a byte every tenth of a second.
constexpr const char* kTrickle = R"(
import socket, sys, time
server = socket.create_server(("127.0.0.1", int(sys.argv[1])))
print("listening", flush=True)
client, _ = server.accept()
client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 100000\r\n\r\n")
while True:
    client.sendall(b"\0")
    time.sleep(0.1)
)";

json run_on_trickle(const Daemon& daemon, const json& extra) {
  const std::string port = std::to_string(reserve_port());
  const Child host({"/usr/bin/python3", "-c", kTrickle, port});
  EXPECT_TRUE(wait_until([&] { return !host.out().empty(); }));
  return daemon.run(tiny_job("out/a.mp4", "http://127.0.0.1:" + port + "/a.ts", extra));
}

TEST(Timeouts, EndAJobWhoseInputTricklesAndNameWhatToRaise) {
  const Daemon daemon({"--allow-host", "127.0.0.1", "--job-timeout", "1"});
  const json own = run_on_trickle(daemon, {{"timeout", 0.5}});
  EXPECT_EQ(own["error"]["code"], "job_timeout") << own;
  EXPECT_EQ(own["error"]["pointer"], "/timeout");
  EXPECT_EQ(own["attempts"], 1);
  EXPECT_TRUE(mentions(run_on_trickle(daemon, json::object())["error"]["detail"].dump(), "--job-timeout"));
  EXPECT_FALSE(std::filesystem::exists(daemon.media("out")));

  const Message refused = daemon.request("POST", "/v1/jobs", tiny_job("a.mp4", "in.y4m", {{"timeout", 2}}).dump());
  EXPECT_EQ(refusal(refused), "400 limit_exceeded");
  EXPECT_TRUE(mentions(refused.body, "--job-timeout"));
}

TEST(Listing, APageOfLargeJobsIsShortAndTheCursorLeadsToTheRest) {
  const Daemon daemon({"--workers", "0"});
  json labels;
  for (int i = 0; i < 60; ++i) labels[std::to_string(i)] = std::string(1000, 'x');
  Words submitted;
  for (int i = 0; i < 100; ++i) {
    submitted.insert(submitted.begin(),
                     daemon.submit(tiny_job(fmt::format("{}.y4m", i), "in.y4m", {{"labels", labels}})));
  }
  Words listed;
  int pages = 0;
  for (json cursor = ""; cursor.is_string(); ++pages) {
    const json page = daemon.get("/v1/jobs?limit=1000&cursor=" + cursor.get<std::string>());
    for (const json& job : page["jobs"]) {
      EXPECT_EQ(job["spec"]["labels"], labels);
      listed.push_back(job["id"]);
    }
    cursor = page["next_cursor"];
  }
  EXPECT_GT(pages, 1);
  EXPECT_EQ(listed, submitted);
}

TEST(Listing, PagesOfAFolderShowWhatChangesBetweenThem) {
  const Daemon daemon({"--workers", "0", "--data", "media/many/b-data"});
  for (const char* name : {"a", "c", "e", ".stretchd-hidden.part"}) write_file(daemon.media("many/") + name, name);
  std::filesystem::create_symlink("../in.y4m", daemon.media("many/f"));
  std::filesystem::create_symlink("/etc/passwd", daemon.media("many/g"));
  Words names;
  for (json cursor = ""; cursor.is_string();) {
    const json page = daemon.get("/v1/media/many?limit=1&cursor=" + cursor.get<std::string>());
    names.push_back(page["entries"].at(0)["name"]);
    cursor = page["next_cursor"];
    if (names.back() != "c") continue;
    write_file(daemon.media("many/d"), "d");
    std::filesystem::remove(daemon.media("many/e"));
  }
  EXPECT_EQ(names, (Words{"a", "c", "d", "f"}));
}

class DamagedRow : public testing::TestWithParam<std::string> {};

TEST_P(DamagedRow, ThatJobAloneShowsAsDamaged) {
  Daemon daemon({"--workers", "0"});
  const Words ids{daemon.submit(tiny_job("a.y4m")), daemon.submit(tiny_job("b.y4m")), daemon.submit(tiny_job("c.y4m"))};
  Database(daemon.database()).run("UPDATE jobs SET " + GetParam() + " = '{\"cut off' WHERE id = ?", {ids[1]});
  const auto expect_damage = [&] {
    const json jobs = daemon.get("/v1/jobs")["jobs"];
    ASSERT_EQ(jobs.size(), 3);
    EXPECT_EQ(jobs[0]["error"], nullptr);
    EXPECT_EQ(jobs[2]["error"], nullptr);
    for (const json& job : {jobs[1], daemon.job(ids[1])}) {
      EXPECT_EQ(job["state"], "failed");
      EXPECT_EQ(job["error"]["code"], "job_damaged");
      EXPECT_TRUE(mentions(job["error"]["detail"].dump(), ids[1]));
    }
  };
  expect_damage();
  daemon.stop(SIGKILL);
  daemon.start();
  expect_damage();
  EXPECT_EQ(daemon.request("DELETE", "/v1/jobs/" + ids[1]).status, 204);
}

INSTANTIATE_TEST_SUITE_P(Database, DamagedRow,
                         testing::Values("state", "document", "spec", "progress", "report", "error"),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace stretchd::test
