#pragma once

#include <memory>
#include <string>

#include "service/api/routes.hpp"

namespace stretchd::service::api {

/// Begins an upload to `path` in the media folder. The file takes its name only when all of it is on the disk, and only
/// if the request's If-Match or If-None-Match still holds then. Throws Error.
[[nodiscard]] std::unique_ptr<http::BodySink> open_upload(const Context& context, const http::Request& request,
                                                          const std::string& path);

}  // namespace stretchd::service::api
