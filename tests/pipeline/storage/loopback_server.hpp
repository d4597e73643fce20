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

/// The value of a header, given with its usual capitals; empty if the message has none.
inline std::string header_of(const std::string& message, const std::string& name) {
  const std::size_t at = message.find("\r\n" + name + ": ");
  if (at >= message.find("\r\n\r\n")) return {};
  const std::size_t start = at + name.size() + 4;
  return message.substr(start, message.find('\r', start) - start);
}

inline std::string body_of(const std::string& message) { return message.substr(message.find("\r\n\r\n") + 4); }

inline std::string target_of(const std::string& request) {
  const std::size_t start = request.find(' ') + 1;
  return request.substr(start, request.find(' ', start) - start);
}

/// Answers a request with what `respond` gives, and hangs up unless the answer has "Connection: keep-alive". An empty
/// answer leaves the client waiting instead.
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
    if (!request.starts_with("PUT")) return request.ends_with("\r\n\r\n");
    const std::string length = header_of(request, "Content-Length");
    if (length.empty()) return request.ends_with("\r\n0\r\n\r\n");
    const std::size_t head_end = request.find("\r\n\r\n");
    return head_end != std::string::npos && request.size() - head_end - 4 == std::stoul(length);
  }

  void accept_all(const std::stop_token& stop) {
    std::vector<std::jthread> clients;
    while (ready(listener_.get(), POLLIN, stop)) {
      const int client = ::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
      ++connections_;
      clients.emplace_back([this, client, stop] {
        const pipeline::storage::FileDescriptor connection(client);
        while (serve(connection, stop)) {
        }
      });
    }
  }

  /// Returns whether the connection stays open.
  bool serve(const pipeline::storage::FileDescriptor& client, const std::stop_token& stop) const {
    std::string request;
    std::string answer;
    while (answer.empty()) {
      char block[65536];
      const ssize_t count = ready(client.get(), POLLIN, stop) ? ::read(client.get(), block, sizeof block) : 0;
      if (count <= 0) return false;
      request.append(block, count);
      if (is_complete(request)) answer = respond_(request);
    }
    for (std::string_view rest = answer; !rest.empty() && ready(client.get(), POLLOUT, stop);) {
      const ssize_t count = ::send(client.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
      if (count <= 0) return false;
      rest.remove_prefix(count);
    }
    return header_of(answer, "Connection") == "keep-alive";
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

/// The 206 with the part of `body` that `request` asks for.
inline std::string range_answer(const std::string& request, const std::string& body, const std::string& headers = {}) {
  const std::string range = header_of(request, "Range");
  const std::size_t first = std::stoul(range.substr(range.find('=') + 1));
  const std::size_t last = range.ends_with('-') ? body.size() - 1 : std::stoul(range.substr(range.find('-') + 1));
  return http_answer(206, body.substr(first, last + 1 - first),
                     "Content-Range: bytes " + std::to_string(first) + '-' + std::to_string(last) + '/' +
                         std::to_string(body.size()) + "\r\n" + headers);
}

}  // namespace stretchd::test
