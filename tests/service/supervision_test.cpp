#include <gtest/gtest.h>

#include <csignal>

#include "service/telemetry/health.hpp"
#include "tests/config/error_of.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;

CommandResult ask(Words arguments, const std::string& folder = {}) {
  arguments.insert(arguments.begin(), stretchd_path());
  return run(arguments, {folder, {"http_proxy=http://127.0.0.1:1"}});
}

int status_with(const Daemon& daemon, const std::string& token) {
  return daemon.request("GET", "/v1/jobs", "", {"Authorization: Bearer " + token}).status;
}

TEST(MadeToken, IsPrintedOnceKeptPrivatelyAndRequired) {
  Daemon daemon({"--make-token", "yes", "--log-level", "off", "--workers", "0"});
  const std::string file = daemon.folder() + "/data/token";
  const std::string token = read_file(file).substr(0, 48);
  EXPECT_EQ(read_file(file), token + '\n');
  EXPECT_EQ(fs::status(file).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_TRUE(mentions(daemon.process().out(), token));
  EXPECT_EQ(daemon.request("GET", "/v1/jobs").status, 401);
  EXPECT_EQ(status_with(daemon, token), 200);

  daemon.stop(SIGTERM);
  daemon.start({"--log-level", "debug"});
  EXPECT_EQ(status_with(daemon, token), 200);
  EXPECT_EQ(ask({"token"}, daemon.folder()).out, token + '\n');
  daemon.stop(SIGTERM);
  EXPECT_FALSE(mentions(daemon.process().out() + daemon.process().err(), token));

  fs::remove(file);
  daemon.start();
  EXPECT_EQ(status_with(daemon, token), 401);
}

TEST(MadeToken, YieldsToAGivenOneAndToAnEditedFile) {
  Daemon daemon({"--make-token", "true", "--workers", "0"});
  daemon.stop(SIGTERM);
  write_file(daemon.folder() + "/data/token",
             "\xef\xbb\xbf"
             "edited\r\n");
  daemon.start({"--token", "given"});
  EXPECT_EQ(status_with(daemon, "given"), 200);
  EXPECT_EQ(status_with(daemon, "edited"), 401);
  daemon.stop(SIGTERM);
  daemon.start();
  EXPECT_EQ(status_with(daemon, "edited"), 200);

  daemon.stop(SIGTERM);
  write_file(daemon.folder() + "/data/token", "");
  const CommandResult refused = run(daemon.command({"--listen", "0"}), {daemon.folder()});
  EXPECT_EQ(refused.exit_code, 2);
  EXPECT_TRUE(mentions(refused.err, "data/token"));
}

TEST(MadeToken, IsNotMadeUnasked) {
  const Daemon daemon({"--workers", "0"});
  const CommandResult result = ask({"token"}, daemon.folder());
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_TRUE(mentions(result.err, "no_token"));
}

TEST(Health, FollowsADaemonByItsFileOrItsAddress) {
  Daemon daemon({"--health-file", "health", "--token", "unknown-to-the-check", "--workers", "0"});
  const Words by_file{"health", "--health-file", daemon.folder() + "/health"};
  const Words by_address{"health", "--listen", ":" + std::to_string(daemon.port())};
  EXPECT_EQ(ask(by_file).exit_code, 0);
  EXPECT_EQ(ask(by_address).exit_code, 0);

  daemon.stop(SIGKILL);  // Its file stays.
  EXPECT_TRUE(mentions(ask(by_file).err, "No answer from " + daemon.url()));
  EXPECT_EQ(ask(by_address).exit_code, 1);

  daemon.start();
  EXPECT_EQ(ask(by_file).exit_code, 0);
  daemon.stop(SIGTERM);
  EXPECT_TRUE(mentions(ask(by_file).err, "No running stretchd"));
}

TEST(Health, AnyAnswerButOkFails) {
  const Peer stopping([](const Message&, std::size_t) { return "HTTP/1.1 503 No\r\nContent-Length: 0\r\n\r\n"; });
  const CommandResult result = ask({"health", "--listen", stopping.url("").substr(std::string("http://").size())});
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_TRUE(mentions(result.err, "503"));
}

TEST(Health, AProcessWithoutAPortMustBeatAndHaveNoProblem) {
  const TempDir folder;
  const Words check{"health", "--health-file", folder / "health"};
  service::telemetry::HealthFile health(folder / "health");
  EXPECT_TRUE(mentions(ask(check).err, "starting"));
  health.heartbeat("Cannot reach nats://me:secret@broker.test");
  const CommandResult ill = ask(check);
  EXPECT_EQ(ill.exit_code, 1);
  EXPECT_TRUE(mentions(ill.err, "broker.test"));
  EXPECT_FALSE(mentions(read_file(folder / "health"), "secret"));
  health.heartbeat();
  EXPECT_EQ(ask(check).exit_code, 0);
  fs::last_write_time(folder / "health", std::chrono::file_clock::now() - std::chrono::minutes(1));
  EXPECT_TRUE(mentions(ask(check).err, "last reported"));
}

TEST(Health, AFileThatCannotBeWrittenDoesNotStopTheDaemon) {
  Daemon daemon({"--health-file", "media/in.y4m/health", "--workers", "0"});
  EXPECT_EQ(daemon.request("GET", "/healthz").status, 200);
  EXPECT_EQ(daemon.stop(SIGTERM), 0);
  EXPECT_TRUE(mentions(daemon.process().err(), "cannot write the health file"));
}

}  // namespace
}  // namespace stretchd::test
