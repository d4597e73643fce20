#include "service/report/timestamp.hpp"

#include <fmt/core.h>

#include <ctime>

namespace stretchd::service::report {

Timestamp timestamp_now() { return std::chrono::floor<std::chrono::milliseconds>(std::chrono::system_clock::now()); }

std::string timestamp_text(Timestamp time) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(time);
  const std::time_t seconds = std::chrono::system_clock::to_time_t(whole);
  std::tm utc{};
  gmtime_r(&seconds, &utc);
  char text[32];
  std::strftime(text, sizeof text, "%FT%T", &utc);
  return fmt::format("{}.{:03}Z", text, std::chrono::floor<std::chrono::milliseconds>(time - whole).count());
}

}  // namespace stretchd::service::report
