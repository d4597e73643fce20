#pragma once

#include <string_view>

#include "config/error.hpp"

namespace stretchd::service::app::cli {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadUsage = 2;

inline constexpr ErrorKind kBadUsage{"bad_usage", "The command line is not valid", 400, true};

[[nodiscard]] inline int exit_code_of(const Error& error) {
  return error.kind().bad_request ? kExitBadUsage : kExitFailed;
}

}  // namespace stretchd::service::app::cli
