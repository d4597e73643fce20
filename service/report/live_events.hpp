#pragma once
#include "config/job.hpp"
#include "pipeline/core/report.hpp"

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stretchd::service::report {

/// A change in the state of a live job's input or of one of its outputs.
struct LiveEvent {
  std::string_view name;              ///< Such as "signal lost".
  std::optional<std::size_t> output;  ///< Absent for the input.
  std::string detail;                 ///< Redacted. May be empty.
  bool is_problem = false;
};

/// The events to log for a live job whose progress changed from `before` to `now`. An error that has not changed is not
/// reported again.
[[nodiscard]] std::vector<LiveEvent> live_events(const pipeline::Progress& before, const pipeline::Progress& now);

}  // namespace stretchd::service::report
