#pragma once

#include <string>

#include "config/settings.hpp"

/// The token that a daemon makes for itself under `make_token`, and keeps in its data folder.
namespace stretchd::service::api {

inline constexpr ErrorKind kNoToken{"no_token", "There is no token to show", 404, false};

/// `settings` with the token to serve with. A new one is announced, which is the only time that the log shows it.
/// The caller holds the data folder. Throws Error.
[[nodiscard]] config::Settings with_token(config::Settings settings);

/// The token of a daemon that runs with `settings`. Throws Error if it has none.
[[nodiscard]] std::string token_in_use(const config::Settings& settings);

}  // namespace stretchd::service::api
