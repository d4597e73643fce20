#include "service/http/framing.hpp"

#include <fmt/core.h>

#include <array>

namespace stretchd::service::http {

std::string format_head(const Response& response, std::string_view reason, Framing framing) {
  std::string head = fmt::format("HTTP/1.1 {} {}\r\n", response.status, reason);
  const auto add = [&head](std::string_view name, std::string_view value) {
    head.append(name).append(": ");
    for (const char c : value) head += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    head += "\r\n";
  };
  for (const auto& header : response.headers) add(header.first, header.second);
  add("Date", format_date(std::time(nullptr)));
  add("X-Content-Type-Options", "nosniff");
  add("Connection", framing.keep_alive ? "keep-alive" : "close");
  if (framing.chunked) add("Transfer-Encoding", "chunked");
  if (!response.stream && response.status != 204 && response.status != 304) {
    add("Content-Length", std::to_string(response.file ? response.file->length : response.body.size()));
  }
  return head + "\r\n";
}

std::string format_chunk(std::string_view text) { return fmt::format("{:x}\r\n{}\r\n", text.size(), text); }

std::string format_date(std::time_t time) {
  std::tm parts{};
  gmtime_r(&time, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %H:%M:%S GMT", &parts)};
}

void check_body_size(std::uint64_t bytes, const Action& action) {
  if (bytes <= action.max_body_bytes) return;
  throw Error(kBodyTooLarge, fmt::format("The body is larger than {} bytes. Send less, or raise {}.",
                                         action.max_body_bytes, action.body_limit_flag));
}

}  // namespace stretchd::service::http
