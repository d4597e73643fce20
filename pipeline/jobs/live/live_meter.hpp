#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "pipeline/jobs/live/live_output.hpp"
#include "pipeline/jobs/live/receiver.hpp"

namespace stretchd::pipeline::jobs::live {

/// Collects the status of a live job's input and outputs. Rates are averaged over the last few seconds. Not
/// thread-safe.
class LiveMeter {
 public:
  /// `length` is absent for a job that runs until it is stopped.
  LiveMeter(const Playout& playout, const Receiver& receiver, std::optional<Nanoseconds> length)
      : playout_(playout), receiver_(receiver), length_(length) {}

  /// `outputs` is empty until the first frame has arrived. `time` is the position of the outputs' clock, and
  /// `skipped_ticks` is how many ticks it has skipped so far.
  [[nodiscard]] Progress measure(std::deque<LiveOutput>& outputs, Nanoseconds time, std::int64_t skipped_ticks);

 private:
  struct Totals {
    std::int64_t frames = 0;
    std::int64_t bytes = 0;
  };
  struct Sample {
    Nanoseconds at = 0;
    std::vector<Totals> outputs;
  };

  void add_rates(Sample sample, LiveStatus& status);

  const Playout& playout_;
  const Receiver& receiver_;
  std::optional<Nanoseconds> length_;
  std::deque<Sample> samples_;
  std::vector<gpu::Placement> placements_;  ///< For each output, as last seen while the input had a signal.
};

}  // namespace stretchd::pipeline::jobs::live
