#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::storage {

/// What the `url` of an input, output or webhook names.
struct Location {
  enum class Kind { path, standard_stream, network };
  Kind kind = Kind::path;
  std::string scheme;  ///< In lower case; empty unless `network`.
  std::string host;    ///< In lower case, without brackets; empty unless `network`.
  std::string path;    ///< The file's path, or the URL's without its query. Its extension picks a container.
  std::string url;     ///< The URL to connect to; empty unless `network`.
  /// `url` as FFmpeg's protocols need it. It is not for messages, where its secrets might not be recognised.
  std::string ffmpeg_url;

  [[nodiscard]] bool is_http() const { return scheme == "http" || scheme == "https"; }
  [[nodiscard]] bool is_rtsp() const { return scheme == "rtsp" || scheme == "rtsps"; }
  [[nodiscard]] bool is_loopback() const;
  /// The value of the first query parameter called `name`, as it is written.
  [[nodiscard]] std::optional<std::string> parameter(std::string_view name) const;
};

/// `-` is a standard stream, `scheme://...` is a URL, and anything else is a path, even if it contains colons. Throws
/// kInvalidUrl for a scheme other than http(s), rtmp(s), rtsp(s), srt and udp, and for a URL whose host two parsers
/// could read differently.
[[nodiscard]] Location parse_location(std::string_view text);

/// Whether `text` is a path, and not a URL or a standard stream. Throws as `parse_location` does.
[[nodiscard]] inline bool is_path(std::string_view text) { return parse_location(text).kind == Location::Kind::path; }

/// Throws kInvalidUrl if FFmpeg was built without `scheme`. A live job would otherwise retry the connection for ever.
void require_protocol(const std::string& scheme);

/// Parses `text` and checks it against `access`, as far as possible without touching a file or host. Throws Error,
/// without a JSON pointer.
[[nodiscard]] Location allowed_location(std::string_view text, const Access& access);

/// Whether `access` allows URLs to reach every host.
[[nodiscard]] bool allows_every_host(const Access& access);

/// Like `allowed_location`, but `url` must be http(s), as a webhook's must. Send the request to the result's `url`, and
/// call this again before following any redirect.
[[nodiscard]] Location allowed_http_url(std::string_view url, const Access& access);

}  // namespace stretchd::pipeline::storage
