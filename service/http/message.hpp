#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace stretchd::service::http {

struct Request {
  using Fields = std::map<std::string, std::string, std::less<>>;

  std::string method;
  std::string path;  ///< Percent-decoded, without the query.
  Fields query;      ///< Percent-decoded.
  Fields headers;    ///< Names in lower case; the values of a repeated header are joined by commas.
  std::string body;
  std::string peer;  ///< The client's address.
  /// Makes the server ask a waiting response again. Any thread may call it, also after the request is over.
  std::function<void()> wake;

  /// The value of the header `name`, given in lower case; empty if there is none.
  [[nodiscard]] std::string_view header(std::string_view name) const;
  /// Fills `path` and `query`. A percent sign that starts no escape stands for itself.
  void set_target(std::string_view target);
};

/// A body of known length, fetched block by block on the disk lane.
struct FileBody {
  std::uint64_t length = 0;
  /// Fills all of `block` with the body's bytes from `position` on, or throws.
  std::function<void(std::uint64_t position, std::span<char> block)> read;
};

/// The next part of an endless body.
struct StreamPart {
  std::string text;  ///< May be empty.
  bool last = false;
};

/// An answer with `body`, or with one of `file`, `stream` and `deferred`. The last two run on the network thread: at
/// once, then after each Request::wake, and with `true` when `timeout` has run out.
struct Response {
  int status = 200;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string body;
  std::optional<FileBody> file;
  /// `timeout` counts from the last part that had text.
  std::function<StreamPart(bool idle)> stream;
  /// The real answer, which must be there once `expired` is true.
  std::function<std::optional<Response>(bool expired)> deferred;
  std::chrono::milliseconds timeout{0};
};

/// Percent-encodes all of `path` but its slashes and unreserved characters.
[[nodiscard]] std::string encode_path(std::string_view path);

/// `text` with its ASCII letters in lower case.
[[nodiscard]] std::string lower_case(std::string_view text);

}  // namespace stretchd::service::http
