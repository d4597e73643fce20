// The sandbox on hosts where Landlock is missing or has no effect, and where files are replaced under the workers.
#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <map>
#include <optional>
#include <thread>

#include "pipeline/storage/descriptor.hpp"
#include "service/sandbox/sandbox.hpp"
#include "tests/config/error_of.hpp"
#include "tests/service/harness/namespaces.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;

constexpr const char* kWarning = "workers run without the Landlock sandbox";

Words answering(int system_call, int error_number) {
  return {"/usr/bin/python3", STRETCHD_SERVICE_TESTS "/sandbox/answer_syscall.py", std::to_string(system_call),
          std::to_string(error_number)};
}

int plan_status(const Daemon& daemon, const json& job) { return daemon.request("POST", "/v1/plan", job.dump()).status; }

void replace_by_rename(const std::string& path, const std::string& text) {
  write_file(path + ".new", text);
  fs::rename(path + ".new", path);
}

class SandboxHosts : public testing::Test {
 protected:
  void SetUp() override {
    if (service::sandbox::landlock_version() == 0) GTEST_SKIP() << "This kernel has no Landlock.";
  }

  static void expect_unconfined_but_working(Daemon& daemon, const std::string& reason) {
    EXPECT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
    EXPECT_EQ(plan_status(daemon, tiny_job("b.y4m")), 200);
    const json capabilities = daemon.get("/v1/capabilities");
    EXPECT_EQ(capabilities["landlock"], 0);
    EXPECT_EQ(capabilities["sandbox"]["confined"], false);
    EXPECT_TRUE(mentions(capabilities["sandbox"]["problem"].dump(), reason));
    daemon.stop(SIGTERM);
    EXPECT_TRUE(mentions(daemon.process().err(), kWarning));
  }

  static void expect_required_to_refuse(const Daemon& daemon, const std::string& reason) {
    const CommandResult refused = run(daemon.command({"--sandbox", "required", "--listen", "0"}), {daemon.folder()});
    EXPECT_EQ(refused.exit_code, 1);
    EXPECT_TRUE(mentions(refused.err, reason));
    EXPECT_TRUE(mentions(refused.err, "--sandbox auto"));
  }
};

TEST_F(SandboxHosts, WhereItWorksNothingIsSaid) {
  Daemon daemon({"--sandbox", "required"});
  EXPECT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
  const json sandbox = daemon.get("/v1/capabilities")["sandbox"];
  EXPECT_EQ(sandbox["mode"], "required");
  EXPECT_EQ(sandbox["confined"], true);
  EXPECT_EQ(sandbox["problem"], nullptr);
  daemon.stop(SIGTERM);
  EXPECT_FALSE(mentions(daemon.process().err(), kWarning));
}

// As on Docker Desktop's bind mounts, each rule is accepted and grants nothing.
TEST_F(SandboxHosts, RulesThatTakeNoEffectAreFoundOut) {
  Daemon daemon({}, answering(SYS_landlock_add_rule, 0));
  expect_unconfined_but_working(daemon, "cannot open");
  expect_required_to_refuse(daemon, "cannot open");
}

TEST_F(SandboxHosts, AKernelWithoutLandlockIsNamed) {
  Daemon daemon({}, answering(SYS_landlock_create_ruleset, ENOSYS));
  expect_unconfined_but_working(daemon, "no Landlock");
  expect_required_to_refuse(daemon, "no Landlock");
}

TEST_F(SandboxHosts, RulesThatCannotBeEnforcedAreNamed) {
  Daemon daemon({}, answering(SYS_landlock_restrict_self, E2BIG));
  expect_unconfined_but_working(daemon, "enforce");
}

TEST_F(SandboxHosts, TurningItOffIsNotSilent) {
  Daemon daemon({"--sandbox", "off"}, answering(SYS_landlock_add_rule, 0));
  expect_unconfined_but_working(daemon, "--sandbox is off");
}

TEST_F(SandboxHosts, PlansAndJobsFollowAMediaFolderThatIsReplaced) {
  const Daemon daemon({"--preview-workers", "1", "--sandbox", "required"});
  ASSERT_EQ(plan_status(daemon, tiny_job("a.y4m")), 200);
  ASSERT_EQ(daemon.run(tiny_job("a.y4m"))["state"], "succeeded");
  fs::rename(daemon.folder() + "/media", daemon.folder() + "/old");
  write_file(daemon.media("new.y4m"), tiny_clip());

  EXPECT_EQ(plan_status(daemon, tiny_job("a.y4m", "new.y4m")), 200);
  const json job = daemon.run(tiny_job("a.y4m", "new.y4m"));
  EXPECT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["attempts"], 1);
}

TEST_F(SandboxHosts, RunningJobsFollowAMediaFolderThatIsReplaced) {
  const Daemon daemon({"--sandbox", "required", "--allow-host", "127.0.0.1"});
  Peer host(tiny_clip());
  host.hold(true);
  const std::string file = daemon.submit(tiny_job("a.y4m", host.url("/a.y4m")));
  daemon.submit(tiny_job("live.m3u8", "in.y4m", {{"input", {{"live", true}}}}));
  host.await_requests(1);
  ASSERT_TRUE(wait_until([&] { return fs::exists(daemon.media("live.m3u8")); }));
  write_file(daemon.folder() + "/new/in.y4m", tiny_clip());
  fs::rename(daemon.folder() + "/media", daemon.folder() + "/old");
  fs::rename(daemon.folder() + "/new", daemon.folder() + "/media");
  host.hold(false);

  const json job = daemon.await_end(file);
  EXPECT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["attempts"], 1);
  EXPECT_TRUE(wait_until([&] { return fs::exists(daemon.media("live.m3u8")); }));
}

TEST_F(SandboxHosts, CapabilitiesListTheGpuDevicesThatAWorkerCanOpen) {
  if (!can_mount()) GTEST_SKIP() << "No mount namespace can be made here.";
  // Regular files stand in for the devices. A dangling link is one that cannot be opened.
  const Daemon daemon({}, with_mounts("mkdir -p dev/dri && cd dev && touch null urandom dri/renderD128 kgsl-3d0 "
                                      "mali0 nvhost-gpu nvidiactl sda && ln -s nowhere nvidia0 && "
                                      "mount --bind /dev/null null && mount --bind /dev/urandom urandom && cd .. && "
                                      "mount --rbind dev /dev"));
  const json sandbox = daemon.get("/v1/capabilities")["sandbox"];
  EXPECT_EQ(sandbox["confined"], true);
  std::map<std::string, bool> usable;
  for (const json& device : sandbox["devices"]) usable[device["path"]] = device["usable"];
  EXPECT_EQ(usable, (std::map<std::string, bool>{{"/dev/dri/renderD128", true},
                                                 {"/dev/kgsl-3d0", true},
                                                 {"/dev/mali0", true},
                                                 {"/dev/nvhost-gpu", true},
                                                 {"/dev/nvidia0", false},
                                                 {"/dev/nvidiactl", true}}));
}

/// A name server on loopback. Every name has the address 127.0.0.1.
class NameServer {
 public:
  static constexpr const char* kAddress = "127.0.53.53";

  NameServer() {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(53), .sin_addr = {inet_addr(kAddress)}};
    if (::bind(socket_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) return;
    thread_ = std::jthread([this] { serve(); });
  }
  ~NameServer() { ::shutdown(socket_.get(), SHUT_RDWR); }

  [[nodiscard]] bool listens() const { return thread_.joinable(); }

 private:
  void serve() const {
    using namespace std::string_literals;
    for (;;) {
      std::array<char, 512> query{};
      sockaddr_in client{};
      socklen_t size = sizeof client;
      auto* peer = reinterpret_cast<sockaddr*>(&client);
      const ssize_t length = ::recvfrom(socket_.get(), query.data(), query.size(), 0, peer, &size);
      if (length <= 0) return;
      std::string reply(query.data(), length);
      reply.replace(2, 2, "\x81\x80");
      if (reply.ends_with("\0\1\0\1"s)) {  // It asks for an IPv4 address.
        reply[7] = 1;
        reply += "\xc0\x0c\0\1\0\1\0\0\0\0\0\4\x7f\0\0\1"s;
      }
      ::sendto(socket_.get(), reply.data(), reply.size(), 0, peer, size);
    }
  }

  pipeline::storage::FileDescriptor socket_{::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  std::jthread thread_;
};

/// A daemon with a copy of /etc, whose name server does not exist.
class NameLookup : public SandboxHosts {
 protected:
  void SetUp() override {
    SandboxHosts::SetUp();
    if (IsSkipped()) return;
    if (!can_mount()) GTEST_SKIP() << "No mount namespace can be made here.";
    daemon.emplace(Words{"--sandbox", "required", "--allow-host", "127.0.0.1,media.test"},
                   with_mounts("cp -a /etc etc 2>/dev/null || true\n"
                               "rm -f etc/resolv.conf etc/nsswitch.conf\n"
                               "echo 'nameserver 127.0.53.1' > etc/resolv.conf\n"
                               "echo 'hosts: files dns' > etc/nsswitch.conf\n"
                               "mount --bind etc /etc\n"
                               "export no_proxy='*'"));
  }

  [[nodiscard]] std::string etc(const std::string& name) const { return daemon->folder() + "/etc/" + name; }
  static std::string by_name(std::string url) { return url.replace(url.find("127.0.0.1"), 9, "media.test"); }

  std::optional<Daemon> daemon;
};

TEST_F(NameLookup, ARunningWorkerUsesTheNameServerOfANewResolvConf) {
  const NameServer name_server;
  if (!name_server.listens()) GTEST_SKIP() << "Only root can run a name server on port 53.";
  const Peer origin(tiny_clip());
  Peer redirector([&](const Message&, std::size_t) {
    return Peer::answer(302, "", "Location: " + by_name(origin.url("/a.y4m")) + "\r\n");
  });
  redirector.hold(true);
  const std::string id = daemon->submit(tiny_job("a.y4m", redirector.url("/a.y4m")));
  redirector.await_requests(1);
  replace_by_rename(etc("resolv.conf"), std::string("nameserver ") + NameServer::kAddress + "\n");
  redirector.hold(false);
  const json job = daemon->await_end(id);
  EXPECT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["attempts"], 1);
}

TEST_F(NameLookup, ARetryFollowsAHostThatHasMoved) {
  const Peer origin([&](const Message&, std::size_t) { return Peer::answer(200, tiny_clip()); }, "127.0.0.2");
  const std::string port = origin.url("").substr(origin.url("").rfind(':'));
  replace_by_rename(etc("hosts"), "127.0.0.1 localhost\n127.0.0.3 media.test\n");
  const Peer redirector([&](const Message&, std::size_t index) {
    if (index == 1) replace_by_rename(etc("hosts"), "127.0.0.1 localhost\n127.0.0.2 media.test\n");
    return Peer::answer(302, "", "Location: http://media.test" + port + "/a.y4m\r\n");
  });
  EXPECT_EQ(daemon->run(tiny_job("a.y4m", redirector.url("/a.y4m")))["state"], "succeeded");
}

TEST_F(NameLookup, ALiveJobFindsItsHostInANewHostsFile) {
  // Nothing listens on the port, so a refused connection shows that the name was found.
  const int port = reserve_port();
  const std::string id = daemon->submit(
      tiny_job("a.ts", "rtmp://media.test:" + std::to_string(port) + "/live/a", {{"input", {{"live", true}}}}));
  const auto error = [&] { return daemon->job(id)["progress"].value("error", json()).dump(); };
  ASSERT_TRUE(wait_until([&] { return error() != "null"; }));
  EXPECT_FALSE(mentions(error(), "refused"));
  replace_by_rename(etc("hosts"), "127.0.0.1 localhost media.test\n");
  EXPECT_TRUE(wait_until([&] { return error().find("refused") != std::string::npos; })) << error();
  EXPECT_EQ(daemon->job(id)["attempts"], 1);
}

}  // namespace
}  // namespace stretchd::test
