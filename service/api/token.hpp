#pragma once

#include <string>

#include "config/settings.hpp"

/// The token that a daemon generates when `make_token` is set, and stores in its data folder.
namespace stretchd::service::api {

inline constexpr ErrorKind kNoToken{"no_token", "There is no token to show", 404, false};

/// Returns `settings` with the token filled in, generating one if needed. A new token is printed once and never logged
/// again. The caller must hold the data folder's lock. Throws Error.
[[nodiscard]] config::Settings with_token(config::Settings settings);

/// The token of a daemon that runs with `settings`. Throws Error if it has none.
[[nodiscard]] std::string token_in_use(const config::Settings& settings);

}  // namespace stretchd::service::api
