#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/run.hpp"

namespace stretchd::service {

struct LiveNews {
  std::string_view event;             ///< Such as "signal lost".
  std::optional<std::size_t> output;  ///< Absent for the input.
  std::string detail;                 ///< Redacted. May be empty.
  bool bad = false;
};

/// What a person should hear of a live job's change from `before` to `now`. The same failure again is no news.
[[nodiscard]] std::vector<LiveNews> live_news(const pipeline::Progress& before, const pipeline::Progress& now);

}  // namespace stretchd::service
