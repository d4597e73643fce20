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
  /// Makes the server poll this request's `deferred` or `stream` callback again. Any thread may call it, even after the
  /// request is over.
  std::function<void()> wake;

  /// The value of the header `name`, given in lower case; empty if there is none.
  [[nodiscard]] std::string_view header(std::string_view name) const;
  /// Fills `path` and `query` from the request target. A percent sign that does not start a valid escape is kept.
  void set_target(std::string_view target);
};

/// A body of known length, fetched block by block on the disk lane.
struct FileBody {
  std::uint64_t length = 0;
  /// Fills all of `block` with the body's bytes from `position` on, or throws.
  std::function<void(std::uint64_t position, std::span<char> block)> read;
};

/// The next piece of a streamed body, such as a server-sent event.
struct StreamPart {
  std::string text;  ///< May be empty.
  bool last = false;
};

/// A response has either `body` or one of `file`, `listing`, `stream` and `deferred`. The last two are called on the
/// network thread: once at the start, again after each Request::wake, and with `true` when `timeout` has passed.
struct Response {
  int status = 200;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string body;
  std::optional<FileBody> file;
  /// Makes the actual response on Lane::listing, so that reading a large folder holds up no download.
  std::function<Response()> listing;
  /// Produces a streamed body. `timeout` counts from the last piece that had text.
  std::function<StreamPart(bool idle)> stream;
  /// For long polling: returns the actual response once it is ready. It must return one when `expired` is true.
  std::function<std::optional<Response>(bool expired)> deferred;
  std::chrono::milliseconds timeout{0};
};

/// Percent-encodes all of `path` but its slashes and unreserved characters.
[[nodiscard]] std::string encode_path(std::string_view path);

/// `text` with its ASCII letters in lower case.
[[nodiscard]] std::string lower_case(std::string_view text);

}  // namespace stretchd::service::http
