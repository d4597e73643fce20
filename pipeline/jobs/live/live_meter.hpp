#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "pipeline/jobs/live/live_output.hpp"
#include "pipeline/jobs/live/receiver.hpp"

namespace stretchd::pipeline::jobs::live {

/// Sums up the parts of a live job. Rates are those of the last few seconds. For one thread.
class LiveMeter {
 public:
  /// `length` is absent for a job that runs until it is stopped.
  LiveMeter(const Playout& playout, const Receiver& receiver, std::optional<Nanoseconds> length)
      : playout_(playout), receiver_(receiver), length_(length) {}

  /// `outputs` is empty until the first picture has come. The outputs' clock has reached `time`, and has left out
  /// `skipped_ticks`.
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
  std::vector<gpu::Placement> placements_;  ///< Of the last picture that was the input's own.
};

}  // namespace stretchd::pipeline::jobs::live
