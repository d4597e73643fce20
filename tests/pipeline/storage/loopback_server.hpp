#pragma once

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>

#include <atomic>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "pipeline/storage/descriptor.hpp"

namespace stretchd::test {

/// Answers the first request of each connection with what `respond` gives, and hangs up. An empty answer leaves the
/// client waiting instead.
class LoopbackServer {
 public:
  using Respond = std::function<std::string(const std::string& request)>;

  LoopbackServer(const std::string& address, Respond respond)
      : respond_(std::move(respond)), listener_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    sockaddr_in local{AF_INET, 0, {::inet_addr(address.c_str())}, {}};
    auto* generic = reinterpret_cast<sockaddr*>(&local);
    socklen_t size = sizeof local;
    if (::bind(listener_.get(), generic, size) != 0 || ::listen(listener_.get(), 64) != 0 ||
        ::getsockname(listener_.get(), generic, &size) != 0) {
      throw std::runtime_error("cannot listen on " + address);
    }
    authority_ = address + ':' + std::to_string(ntohs(local.sin_port));
    acceptor_ = std::jthread([this](const std::stop_token& stop) { accept_all(stop); });
  }

  [[nodiscard]] std::string url(const std::string& path, const std::string& scheme = "http") const {
    return scheme + "://" + authority_ + path;
  }
  [[nodiscard]] int connections() const { return connections_; }

 private:
  static bool ready(int fd, short event, const std::stop_token& stop) {
    for (pollfd wanted{fd, event, 0}; !stop.stop_requested();) {
      if (::poll(&wanted, 1, 10) > 0) return true;
    }
    return false;
  }

  static bool is_complete(const std::string& request) {
    return request.starts_with("PUT") ? request.ends_with("\r\n0\r\n\r\n") : request.ends_with("\r\n\r\n");
  }

  void accept_all(const std::stop_token& stop) {
    std::vector<std::jthread> clients;
    while (ready(listener_.get(), POLLIN, stop)) {
      const int client = ::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
      ++connections_;
      clients.emplace_back([this, client, stop] { serve(pipeline::storage::FileDescriptor(client), stop); });
    }
  }

  void serve(const pipeline::storage::FileDescriptor& client, const std::stop_token& stop) const {
    std::string request;
    std::string answer;
    while (answer.empty()) {
      char block[65536];
      const ssize_t count = ready(client.get(), POLLIN, stop) ? ::read(client.get(), block, sizeof block) : 0;
      if (count <= 0) return;
      request.append(block, count);
      if (is_complete(request)) answer = respond_(request);
    }
    for (std::string_view rest = answer; !rest.empty() && ready(client.get(), POLLOUT, stop);) {
      const ssize_t count = ::send(client.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
      if (count <= 0) return;
      rest.remove_prefix(count);
    }
  }

  Respond respond_;
  pipeline::storage::FileDescriptor listener_;
  std::string authority_;
  std::atomic<int> connections_ = 0;
  std::jthread acceptor_;
};

inline std::string http_answer(int status, const std::string& body, const std::string& headers = {}) {
  return "HTTP/1.1 " + std::to_string(status) +
         " X\r\nConnection: close\r\nContent-Length: " + std::to_string(body.size()) + "\r\n" + headers + "\r\n" + body;
}

}  // namespace stretchd::test
