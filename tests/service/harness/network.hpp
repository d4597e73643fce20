#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

/// Clients and servers for tests, all on loopback.
namespace stretchd::test {

/// An HTTP request or answer.
struct Message {
  int status = 0;                              ///< Of an answer; 0 if none came.
  std::string line;                            ///< Of a request: "POST /hook HTTP/1.1".
  std::map<std::string, std::string> headers;  ///< Names in lower case.
  std::string body;

  /// Empty if there is none.
  [[nodiscard]] std::string header(const std::string& name) const;
};

/// One request with libcurl, on a new connection. The URL's path is sent as it is.
Message fetch(const std::string& method, const std::string& url, const std::string& body = {},
              const std::vector<std::string>& headers = {});

/// A TCP connection, for what libcurl would not send.
class Socket {
 public:
  /// Connects to `port` on 127.0.0.1.
  static Socket to_port(int port);
  explicit Socket(int fd);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  /// False if the other side has closed.
  bool send(std::string_view bytes) const;
  /// Takes what arrives up to and with `mark`, or up to the end if there is no such mark.
  std::string read_until(std::string_view mark);
  std::string read_to_end() { return read_until("\x01no such mark"); }
  /// A head, and the body that its Content-Length announces.
  Message read_message();

 private:
  bool fill();

  int fd_;
  std::string pending_;
};

/// An HTTP server that stands in for a media host or a webhook receiver.
class Peer {
 public:
  /// Gets each request and how many came before it, and returns the answer's bytes.
  using Script = std::function<std::string(const Message& request, std::size_t index)>;

  explicit Peer(Script script, std::string address = "127.0.0.1");
  /// Serves `body` at every path.
  explicit Peer(const std::string& body, std::string address = "127.0.0.1");
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  ~Peer();

  [[nodiscard]] std::string url(std::string_view path) const;
  /// While held, requests are recorded but not answered.
  void hold(bool held);
  [[nodiscard]] std::vector<Message> requests() const;
  /// Returns them once there are `count`. Throws if the time runs out.
  std::vector<Message> await_requests(std::size_t count) const;

  /// The bytes of an answer. Each of `headers` ends in CRLF.
  static std::string answer(int status, const std::string& body = {}, const std::string& headers = {});

 private:
  void attend(int fd);

  Script script_;
  std::string address_;
  int listener_ = -1;
  int port_ = 0;
  mutable std::mutex mutex_;
  bool held_ = false;
  std::vector<Message> requests_;
  std::thread acceptor_;
};

}  // namespace stretchd::test
