#include "tests/service/harness/network.hpp"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

/// Of several heads, as after a 100 Continue, the last one's status counts.
Message parse_head(const std::string& head) {
  Message message;
  std::istringstream lines(head);
  for (std::string line; std::getline(lines, line, '\n');) {
    if (line.ends_with('\r')) line.pop_back();
    const std::size_t colon = line.find(": ");
    if (line.starts_with("HTTP/")) {
      message.status = std::stoi(line.substr(line.find(' ')));
    } else if (message.status == 0 && message.line.empty()) {
      message.line = line;
    } else if (colon != std::string::npos) {
      std::string name = line.substr(0, colon);
      std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
      message.headers[name] = line.substr(colon + 2);
    }
  }
  return message;
}

std::size_t append(char* bytes, std::size_t size, std::size_t count, void* text) {
  static_cast<std::string*>(text)->append(bytes, size * count);
  return size * count;
}

sockaddr_in address_of(const std::string& host, int port) {
  sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port)};
  inet_pton(AF_INET, host.c_str(), &address.sin_addr);
  return address;
}

}  // namespace

std::string Message::header(const std::string& name) const { return headers.contains(name) ? headers.at(name) : ""; }

Message fetch(const std::string& method, const std::string& url, const std::string& body,
              const std::vector<std::string>& headers) {
  [[maybe_unused]] static const CURLcode kStarted = curl_global_init(CURL_GLOBAL_DEFAULT);
  std::string head;
  std::string received;
  curl_slist* list = nullptr;
  for (const std::string& header : headers) list = curl_slist_append(list, header.c_str());
  CURL* curl = curl_easy_init();
  curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L);
  curl_easy_setopt(curl, CURLOPT_PROXY, "");
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, static_cast<long>(kPatience.count()));
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, method.c_str());
  curl_easy_setopt(curl, CURLOPT_NOBODY, method == "HEAD" ? 1L : 0L);
  if (method == "POST" || method == "PUT") {
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, static_cast<long>(body.size()));
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data());
  }
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, list);
  curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, append);
  curl_easy_setopt(curl, CURLOPT_HEADERDATA, &head);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &received);
  const CURLcode result = curl_easy_perform(curl);
  curl_easy_cleanup(curl);
  curl_slist_free_all(list);
  if (result != CURLE_OK) return {.body = curl_easy_strerror(result)};
  Message answer = parse_head(head);
  answer.body = std::move(received);
  return answer;
}

Socket Socket::to_port(int port) {
  const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const sockaddr_in address = address_of("127.0.0.1", port);
  if (connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return Socket(fd);
  close(fd);
  throw std::runtime_error("cannot connect");
}

Socket::Socket(int fd) : fd_(fd) {
  const timeval timeout{.tv_sec = kPatience.count() / 1000};
  setsockopt(fd_, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
}

Socket::~Socket() { close(fd_); }

bool Socket::send(std::string_view bytes) const {
  return ::send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
}

bool Socket::fill() {
  std::array<char, 65536> block{};
  const ssize_t size = recv(fd_, block.data(), block.size(), 0);
  if (size < 0 && errno == EAGAIN) throw std::runtime_error("nothing more arrived after: " + pending_);
  pending_.append(block.data(), std::max<ssize_t>(size, 0));
  return size > 0;
}

std::string Socket::read_until(std::string_view mark) {
  while (pending_.find(mark) == std::string::npos) {
    if (!fill()) return std::exchange(pending_, {});
  }
  std::string taken = pending_.substr(0, pending_.find(mark) + mark.size());
  pending_.erase(0, taken.size());
  return taken;
}

Message Socket::read_message() {
  Message message = parse_head(read_until("\r\n\r\n"));
  const std::size_t length = std::stoull("0" + message.header("content-length"));
  while (pending_.size() < length && fill()) {
  }
  message.body = pending_.substr(0, length);
  pending_.erase(0, length);
  return message;
}

Peer::Peer(Script script, std::string address)
    : script_(std::move(script)),
      address_(std::move(address)),
      listener_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in bound = address_of(address_, 0);
  socklen_t size = sizeof bound;
  auto* generic = reinterpret_cast<sockaddr*>(&bound);
  if (bind(listener_, generic, size) != 0 || listen(listener_, 64) != 0 ||
      getsockname(listener_, generic, &size) != 0) {
    throw std::runtime_error("cannot listen on " + address_);
  }
  port_ = ntohs(bound.sin_port);
  acceptor_ = std::thread([this] {
    std::vector<std::jthread> clients;
    for (int fd = 0; (fd = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      clients.emplace_back([this, fd] { attend(fd); });
    }
  });
}

Peer::Peer(const std::string& body, std::string address)
    : Peer([body](const Message&, std::size_t) { return answer(200, body); }, std::move(address)) {}

Peer::~Peer() {
  hold(false);
  shutdown(listener_, SHUT_RDWR);
  acceptor_.join();
  close(listener_);
}

void Peer::attend(int fd) {
  Socket client(fd);
  const Message request = client.read_message();
  if (request.line.empty()) return;
  std::size_t index = 0;
  {
    const std::lock_guard lock(mutex_);
    index = requests_.size();
    requests_.push_back(request);
  }
  const auto released = [this] {
    const std::lock_guard lock(mutex_);
    return !held_;
  };
  if (wait_until(released)) client.send(script_(request, index));
}

std::string Peer::url(std::string_view path) const { return fmt::format("http://{}:{}{}", address_, port_, path); }

void Peer::hold(bool held) {
  const std::lock_guard lock(mutex_);
  held_ = held;
}

std::vector<Message> Peer::requests() const {
  const std::lock_guard lock(mutex_);
  return requests_;
}

std::vector<Message> Peer::await_requests(std::size_t count) const {
  if (!wait_until([&] { return requests().size() >= count; })) throw std::runtime_error("too few requests came");
  return requests();
}

std::string Peer::answer(int status, const std::string& body, const std::string& headers) {
  return fmt::format("HTTP/1.1 {} X\r\nConnection: close\r\nContent-Length: {}\r\n{}\r\n{}", status, body.size(),
                     headers, body);
}

}  // namespace stretchd::test
