#pragma once

#include <string_view>

namespace stretchd::service::api {

/// The bytes of a file that service/CMakeLists.txt builds into the program, by its path below service/. Empty if
/// there is none.
[[nodiscard]] std::string_view embedded_file(std::string_view path);

}  // namespace stretchd::service::api
