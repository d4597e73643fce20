#pragma once

#include <functional>

#include "pipeline/chunks/cut.hpp"
#include "pipeline/io/arrival_watch.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/source/source.hpp"

namespace stretchd::pipeline {

/// What each step sets up before it opens the input.
struct StepRun {
  /// Throws Error for a job that cannot be, or whose paths are not allowed here.
  StepRun(const config::Job& job_spec, const std::optional<gpu::Rect>& within_bars, const RunOptions& options);

  /// The outputs' plans, as an uncut run makes them. `at_hand` is any picture of `source`, or null: if it looks like
  /// the job's first, that need not be decoded.
  [[nodiscard]] std::vector<VideoPlan> plan(const Groundwork& groundwork, const Source& source, const Picture* at_hand);

  config::Job spec;
  std::vector<OutputChoice> choices;
  std::stop_source stop;
  std::stop_callback<std::function<void()>> pass_on_stop;
  JobContext job;
  ArrivalWatch arrivals;
};

[[nodiscard]] Bearings bearings_of(const Groundwork& groundwork);

/// Changes whenever the input's content may have, and is the same on every machine. Empty if the input is not a file.
[[nodiscard]] std::string stamp_of(const config::Input& input, const Access& access);

/// Throws Setback if the input is not the one that was surveyed.
void check_unchanged(const config::Input& input, const Groundwork& groundwork, const Access& access);

/// Calls `work`, and throws Setback in place of any Error that a change of the input may have caused.
template <class Work>
auto on_unchanged_input(const config::Input& input, const Groundwork& groundwork, const Access& access,
                        const Work& work) {
  check_unchanged(input, groundwork, access);
  try {
    return work();
  } catch (const Error&) {
    check_unchanged(input, groundwork, access);
    throw;
  }
}

}  // namespace stretchd::pipeline
