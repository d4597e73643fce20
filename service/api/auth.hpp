#pragma once

#include <string_view>

#include "config/error.hpp"
#include "service/http/message.hpp"

namespace stretchd::service::api {

inline constexpr ErrorKind kUnauthorized{"unauthorized", "The token is missing or wrong", 401, true};
inline constexpr ErrorKind kForeignHost{"foreign_host", "The request names another host", 403, true};
inline constexpr ErrorKind kForeignOrigin{"foreign_origin", "The request comes from another site's page", 403, true};

/// Authenticates a request: throws unless it carries `token`. If `token` is empty, it throws unless the request comes
/// from a program on this machine or from one of the daemon's own pages.
void check_client(const http::Request& request, std::string_view token);

}  // namespace stretchd::service::api
