#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/run.hpp"

namespace stretchd::service::report {

struct LiveEvent {
  std::string_view name;              ///< Such as "signal lost".
  std::optional<std::size_t> output;  ///< Absent for the input.
  std::string detail;                 ///< Redacted. May be empty.
  bool is_problem = false;
};

/// What a person should hear of a live job's change from `before` to `now`. The same failure again is no news.
[[nodiscard]] std::vector<LiveEvent> live_events(const pipeline::Progress& before, const pipeline::Progress& now);

}  // namespace stretchd::service::report
