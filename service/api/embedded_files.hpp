#pragma once

#include <string_view>

namespace stretchd::service::api {

/// The contents of a file that service/CMakeLists.txt embeds in the program. `path` is relative to service/. Empty if
/// there is no such file.
[[nodiscard]] std::string_view embedded_file(std::string_view path);

}  // namespace stretchd::service::api
