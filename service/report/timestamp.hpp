#pragma once

#include <chrono>
#include <string>

namespace stretchd::service::report {

using Timestamp = std::chrono::system_clock::time_point;

/// The current time, rounded down to the millisecond, which is the precision of the job database.
[[nodiscard]] Timestamp timestamp_now();

/// RFC 3339 in UTC, to the millisecond.
[[nodiscard]] std::string timestamp_text(Timestamp time);

[[nodiscard]] inline double seconds_between(Timestamp from, Timestamp to) {
  return std::chrono::duration<double>(to - from).count();
}

}  // namespace stretchd::service::report
