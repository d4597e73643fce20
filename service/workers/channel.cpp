#include "service/workers/channel.hpp"

#include <sys/socket.h>

#include <array>
#include <nlohmann/json.hpp>
#include <utility>

namespace stretchd::service::workers {
namespace {

constexpr std::size_t kMaxMessageBytes = std::size_t{64} << 20;

}  // namespace

bool Channel::send(const config::Json& message) { return send_bytes(config::json_text(message) + "\n"); }

bool Channel::send_bytes(std::string_view bytes) {
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t sent = ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return false;
    if (sent > 0) rest.remove_prefix(sent);
  }
  return true;
}

bool Channel::fill() {
  std::array<char, 16384> block{};
  const ssize_t size = ::recv(socket_.get(), block.data(), block.size(), 0);
  if (size <= 0) return size < 0 && errno == EINTR;
  received_.append(block.data(), size);
  return true;
}

std::optional<config::Json> Channel::next() {
  const std::size_t end = received_.find('\n');
  if (end == std::string::npos && received_.size() <= kMaxMessageBytes) return std::nullopt;
  config::Json message =
      config::parse_json(std::string_view(received_).substr(0, end), {.max_bytes = kMaxMessageBytes});
  received_.erase(0, end + 1);
  return message;
}

std::optional<std::string> Channel::next_bytes(std::size_t count) {
  if (received_.size() < count) return std::nullopt;
  std::string bytes = std::exchange(received_, received_.substr(count));
  bytes.resize(count);
  return bytes;
}

}  // namespace stretchd::service::workers
