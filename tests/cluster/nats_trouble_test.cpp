#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <thread>

#include "tests/cluster/machines.hpp"

namespace stretchd::test {
namespace {

/// Greets each client as a NATS server that requires TLS does, and then says nothing more.
class StallingServer {
 public:
  StallingServer() {
    const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port_), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (::bind(listener_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        ::listen(listener_, 8) != 0) {
      throw std::runtime_error("cannot listen");
    }
    acceptor_ = std::thread([this] { greet_clients(); });
  }
  ~StallingServer() {
    ::shutdown(listener_, SHUT_RDWR);
    acceptor_.join();
    ::close(listener_);
  }

  [[nodiscard]] std::string url() const { return "tls://127.0.0.1:" + std::to_string(port_); }
  void await_handshakes(int count) const {
    await("a TLS handshake", [&] { return handshakes_ >= count; });
  }

 private:
  void greet_clients() {
    std::deque<Socket> clients;
    for (int fd = 0; (fd = ::accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      Socket& client = clients.emplace_back(fd);
      client.send("INFO {\"server_id\":\"stall\",\"max_payload\":1048576,\"tls_required\":true}\r\n");
      if (!client.read_until("\x16\x03").empty()) ++handshakes_;
    }
  }

  int port_ = reserve_port();
  int listener_ = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  std::atomic<int> handshakes_ = 0;
  std::thread acceptor_;
};

TEST(NatsTrouble, TheDaemonServesRetriesAndStopsWhileAHandshakeStalls) {
  const StallingServer nats;
  Daemon daemon(Words{"--nats", nats.url()});
  EXPECT_EQ(daemon.run(tiny_job("out.y4m"))["state"], "succeeded");
  EXPECT_TRUE(has(daemon.get("/v1/workers")["nats"]["error"], "timeout in the TLS handshake"));
  nats.await_handshakes(2);
  EXPECT_EQ(daemon.stop(SIGTERM), 0);
}

TEST(NatsTrouble, AWorkerRetriesAndStopsWhileAHandshakeStalls) {
  const StallingServer nats;
  const TempDir media;
  WorkerProcess worker("a", media.path(), {"--nats", nats.url()});
  nats.await_handshakes(2);
  worker.signal(SIGTERM);
  EXPECT_EQ(worker.wait(), 0);
}

TEST(NatsTrouble, AServerThatStallsIsLeftForTheNext) {
  const StallingServer stalling;
  const Nats nats;
  const Daemon coordinator(Words{"--nats", stalling.url() + "," + nats.url(), "--workers", "0"});
  const WorkerProcess worker("a", coordinator.media(), {"--nats", nats.url()});
  EXPECT_EQ(coordinator.run(tiny_job("out.y4m"))["state"], "succeeded");
}

TEST(NatsTrouble, MoreSlotsThanMaxAckPendingTakeTurns) {
  const TempDir folder;
  write_file(folder / "nats.conf", "jetstream { limits { max_ack_pending: 2 } }\n");
  const Nats nats({"-js", "-c", folder / "nats.conf"});
  const Daemon coordinator(Words{"--nats", nats.url(), "--workers", "0"});
  const WorkerProcess worker("a", coordinator.media(), {"--nats", nats.url(), "--workers", "3"});
  Words ids(8);
  for (std::size_t i = 0; i < ids.size(); ++i) ids[i] = coordinator.submit(tiny_job(std::to_string(i) + ".y4m"));
  for (const std::string& id : ids) EXPECT_EQ(coordinator.await_end(id)["state"], "succeeded");
  EXPECT_EQ(nats.consumer()["config"]["max_ack_pending"], 2);
  EXPECT_TRUE(has(coordinator.process().err(), "max_ack_pending"));
}

}  // namespace
}  // namespace stretchd::test
