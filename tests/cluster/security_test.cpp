#include <gtest/gtest.h>

#include <csignal>

#include "tests/cluster/machines.hpp"

namespace stretchd::test {
namespace {

/// As Windows Notepad saves "Unicode".
std::string as_utf16(const std::string& text) {
  std::string bytes = "\xff\xfe";
  for (const char c : text) bytes += c == '\n' ? std::string("\r\0\n\0", 4) : std::string{c, '\0'};
  return bytes;
}

class ClusterSecurity : public testing::Test {
 protected:
  /// Runs a job with these flags, and expects `secret` to show nowhere.
  void expect_to_work(const Words& coordinator_flags, const Words& worker_flags, const Words& worker_environment = {}) {
    Daemon coordinator(coordinator_flags + Words{"--workers", "0", "--log-level", "debug"});
    WorkerProcess worker("a", coordinator.media(), worker_flags + Words{"--log-level", "debug"}, worker_environment);
    const std::string id = coordinator.submit(tiny_job("out.y4m"));
    worker.await_log("connected to NATS");
    EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
    std::string shown = coordinator.get("/v1/workers").dump() + coordinator.get("/v1/capabilities").dump();
    ASSERT_EQ(worker.children().size(), 1);
    const std::string sandbox = "/proc/" + std::to_string(worker.children()[0]);
    shown += run({"cat", sandbox + "/environ", sandbox + "/cmdline"}).out;
    coordinator.stop(SIGTERM);
    shown += coordinator.process().err() + worker.err();
    EXPECT_TRUE(has(shown, "__worker"));
    EXPECT_FALSE(has(shown, secret)) << shown;
  }

  /// Neither command starts with these flags. Returns what they say.
  std::string refusal(const Words& flags, int exit_code = 1) {
    std::string said;
    for (const Words& command : {Words{"serve", "--listen", "127.0.0.1:0"}, Words{"worker"}}) {
      const CommandResult result = run(Words{stretchd_path()} + command + flags, {.folder = folder.path()});
      EXPECT_EQ(result.exit_code, exit_code) << result.err;
      EXPECT_FALSE(has(result.out + result.err, secret)) << result.err;
      said = result.err;
    }
    return said;
  }

  /// NAME.pem and NAME.key, signed by ca.pem unless `signer` is empty.
  void certify(const std::string& name, const std::string& signer, const std::string& address = "127.0.0.1") {
    std::string line =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=" + name + " -keyout " +
        name + ".key -out " + name + ".pem -addext subjectAltName=IP:" + address;
    if (!signer.empty()) line += " -CA " + signer + ".pem -CAkey " + signer + ".key";
    const CommandResult result = run_shell(line, {.folder = folder.path()});
    if (result.exit_code != 0) throw std::runtime_error(result.err);
  }

  [[nodiscard]] Words server_tls(const std::string& name) const {
    return {"-js", "--tls", "--tlscert", folder / (name + ".pem"), "--tlskey", folder / (name + ".key")};
  }

  TempDir folder;
  std::string secret = "sesame";
};

TEST_F(ClusterSecurity, APasswordMayBeInTheUrlAFileOrAVariable) {
  const Nats nats({"-js", "--user", "me", "--pass", "sesame@/,:%"});
  write_file(folder / "password", as_utf16("sesame@/,:%\n"));
  const Words as_me{"--nats", nats.url(), "--nats-user", "me"};
  expect_to_work({"--nats", "NATS://me:sesame@/%2C:%25@" + nats.address() + "/"},
                 as_me + Words{"--nats-password-file", folder / "password"});
  expect_to_work(as_me + Words{"--nats-password", "sesame@/,:%"}, as_me, {"STRETCHD_NATS_PASSWORD=sesame@/,:%"});
  EXPECT_TRUE(has(refusal({"--nats", "nats://me:sesame2@" + nats.address()}), "refused the login"));
  EXPECT_TRUE(has(refusal({"--nats", nats.url()}), "nats_refused"));
}

TEST_F(ClusterSecurity, ATokenMayBeInTheUrlOrAFile) {
  const Nats nats({"-js", "--auth", "sesame"});
  write_file(folder / "token", "\xef\xbb\xbfsesame\r\n");
  expect_to_work({"--nats", nats.url(), "--nats-token-file", folder / "token"}, {},
                 {"STRETCHD_NATS=nats://sesame@" + nats.address()});
  EXPECT_TRUE(has(refusal({"--nats", nats.url(), "--nats-token", "sesame2"}), "refused the login"));
}

TEST_F(ClusterSecurity, ACredsFileLogsInToAnOperatorsServer) {
  const CommandResult made =
      run({"/usr/bin/python3", STRETCHD_CLUSTER_TESTS "/make_credentials.py"}, {.folder = folder.path()});
  ASSERT_EQ(made.exit_code, 0) << made.err;
  secret = made.out;
  write_file(folder / "saved.creds", as_utf16(read_file(folder / "user.creds")));
  const Nats nats({"-js", "-c", folder / "operator.conf"});
  expect_to_work({"--nats", nats.url(), "--nats-creds", folder / "user.creds"},
                 {"--nats", nats.url(), "--nats-creds", folder / "saved.creds"});
  EXPECT_TRUE(has(refusal({"--nats", nats.url()}), "refused the login"));
  write_file(folder / "seed.creds", secret + "\n");
  EXPECT_TRUE(has(refusal({"--nats", nats.url(), "--nats-creds", folder / "seed.creds"}, 2), "--nats-creds"));
}

TEST_F(ClusterSecurity, TlsChecksBothSides) {
  for (const char* authority : {"ca", "stranger"}) certify(authority, "");
  for (const char* name : {"server", "client"}) certify(name, "ca");
  write_file(folder / "saved.pem", as_utf16(read_file(folder / "ca.pem")));
  secret = read_file(folder / "client.key").substr(70, 20);
  const Nats nats(server_tls("server") + Words{"--tlsverify", "--tlscacert", folder / "ca.pem"});
  const Words url{"--nats", "tls://" + nats.address()};
  const Words trust{"--nats-ca", folder / "ca.pem"};
  const Words identity{"--nats-cert", folder / "client.pem", "--nats-key", folder / "client.key"};
  expect_to_work(url + trust + identity, Words{"--nats", nats.url(), "--nats-ca", folder / "saved.pem"} + identity);

  EXPECT_TRUE(has(refusal(url + identity), "TLS with NATS"));
  EXPECT_TRUE(has(refusal(url + identity + Words{"--nats-ca", folder / "stranger.pem"}), "TLS with NATS"));
  WorkerProcess("nameless", folder / "media", url + trust).await_log("--nats-cert");
  EXPECT_TRUE(has(refusal({"--nats", nats.url()}), "TLS with NATS"));
  EXPECT_TRUE(has(refusal(url + Words{"--nats-ca", folder / "client.key"}, 2), "holds no PEM certificate"));
  EXPECT_TRUE(has(refusal(url + trust + identity + Words{"--nats-key", folder / "server.key"}, 2), "and its key"));
}

TEST_F(ClusterSecurity, TlsIsNeverDroppedNorAnotherHostsCertificateTaken) {
  certify("ca", "");
  certify("elsewhere", "ca", "127.0.0.2");
  const Nats plain;
  const Nats impostor(server_tls("elsewhere"));
  EXPECT_TRUE(has(refusal({"--nats", "tls://" + plain.address()}), "does not offer TLS"));
  EXPECT_TRUE(has(refusal({"--nats", plain.url(), "--nats-ca", folder / "ca.pem"}), "does not offer TLS"));
  EXPECT_TRUE(has(refusal({"--nats", impostor.url(), "--nats-ca", folder / "ca.pem"}), "TLS with NATS"));
}

TEST_F(ClusterSecurity, AWebhooksSecretNeverReachesNatsAndCredentialsAreNotMedia) {
  const Nats nats({"-js", "--trace", "--auth", "open"});
  const Peer receiver{std::string()};
  write_file(folder / "token", "open");
  write_file(folder / "in.y4m", tiny_clip());
  const Words shared{"--nats", nats.url(), "--nats-token-file", folder / "token", "--media", folder.path()};
  const Daemon coordinator(shared + Words{"--workers", "0", "--allow-host", "127.0.0.1"});
  const WorkerProcess worker("a", folder.path(), shared);
  coordinator.run(tiny_job("traced.y4m", "in.y4m", {{"webhook", {{"url", receiver.url("/")}, {"secret", secret}}}}));
  EXPECT_TRUE(has(receiver.await_requests(1)[0].body, "succeeded"));
  EXPECT_TRUE(has(nats.log(), "traced.y4m"));
  EXPECT_FALSE(has(nats.log(), secret));
  EXPECT_EQ(test::refusal(coordinator.request("GET", "/v1/media/token")), "403 path_not_allowed");
}

}  // namespace
}  // namespace stretchd::test
