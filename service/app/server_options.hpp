#pragma once

#include <cstdint>

#include "config/settings.hpp"
#include "service/http/server.hpp"

namespace stretchd::service::app {

/// The server's options, with no more connections than leave the daemon the descriptors that it needs for its workers,
/// database and webhooks. It logs a warning if that is fewer than --max-connections.
[[nodiscard]] http::ServerOptions server_options(const config::Settings& settings, int workers,
                                                 std::int64_t file_limit);

}  // namespace stretchd::service::app
