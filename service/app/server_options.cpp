#include "service/app/server_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "service/log/log.hpp"

namespace stretchd::service::app {
namespace {

/// For the database, webhooks in flight, name lookups, and the folders that are open while a path is resolved.
constexpr std::int64_t kReservedDescriptors = 256;
constexpr std::int64_t kDescriptorsPerProcess = 3;
/// A socket, and for an upload a file and its folder.
constexpr std::int64_t kDescriptorsPerConnection = 3;
constexpr std::int64_t kMaxOverflow = 64;
/// However low the limit on open files is, one in this many is for connections.
constexpr std::int64_t kLeastShare = 16;

std::chrono::nanoseconds to_duration(double seconds) {
  return std::chrono::ceil<std::chrono::nanoseconds>(std::chrono::duration<double>(seconds));
}

}  // namespace

http::ServerOptions server_options(const config::Settings& settings, int workers, std::int64_t file_limit) {
  const std::int64_t least = std::max<std::int64_t>(1, file_limit / kLeastShare);
  const std::int64_t overflow = std::min(kMaxOverflow, least);
  const std::int64_t processes = workers + settings.live_workers + settings.preview_workers;
  const std::int64_t spare = file_limit - kReservedDescriptors - processes * kDescriptorsPerProcess - overflow;
  const std::int64_t affordable = std::max(least, spare / kDescriptorsPerConnection);

  http::ServerOptions options{
      .host = settings.listen.host,
      .port = settings.listen.port,
      .loopback_only = settings.token.empty(),
      .max_connections = settings.max_connections,
      .max_connections_advice = "Try again, or raise --max-connections.",
      .max_overflow = static_cast<int>(overflow),
      .timeouts = {to_duration(settings.request_timeout_seconds), to_duration(settings.idle_timeout_seconds)}};
  if (affordable >= settings.max_connections) return options;
  options.max_connections = static_cast<int>(affordable);
  options.max_connections_advice = fmt::format(
      "The daemon's limit of {} open files (ulimit -n) allows no more. Try again, or raise it.", file_limit);
  log::write(log::Level::warning, "the limit on open files allows fewer connections than --max-connections",
             {{"connections", affordable}, {"open_files", file_limit}});
  return options;
}

}  // namespace stretchd::service::app
