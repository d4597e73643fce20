#include "tests/support/ports.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <random>

namespace stretchd::test {
namespace {

// Below the range from which Linux gives ports to outgoing connections.
constexpr int kFirstPort = 12000;
constexpr int kLastPort = 30000;

bool can_bind(int type, int port) {
  const int fd = ::socket(AF_INET, type | SOCK_CLOEXEC, 0);
  const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  const bool bound = ::bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  ::close(fd);
  return bound;
}

/// A name among the abstract sockets is a lock that ends with its process.
bool claim(int port) {
  const int fd = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(address.sun_path + 1, "stretchd-test-port-{}", port);
  if (::bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return true;
  ::close(fd);
  return false;
}

}  // namespace

int reserve_port() {
  std::random_device random;
  for (;;) {
    const int port = std::uniform_int_distribution(kFirstPort, kLastPort)(random);
    if (claim(port) && can_bind(SOCK_STREAM, port) && can_bind(SOCK_DGRAM, port)) return port;
  }
}

}  // namespace stretchd::test
