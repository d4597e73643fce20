#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/jobs/preview/plan_report.hpp"

namespace stretchd::pipeline::jobs::preview {

inline constexpr ErrorKind kNoPreview{"no_preview", "The input has no plan or preview", 422, true};

/// Which frame of a job to show.
struct PreviewOptions {
  static constexpr int kMinMaxSize = 16;

  double at_seconds = 0;  ///< On the output's clock, which is zero at `input.start`.
  std::size_t output = 0;
  std::optional<int> max_size;  ///< Shrinks the picture until neither side is longer.
};

/// Tells and shows what a job would make, with the job's own code. It encodes no video and writes nothing.
/// It keeps the last input file open for as long as that does not change, so that another look at the same moment
/// decodes nothing, and one at a slightly later moment only what lies between.
class Previewer {
 public:
  /// Of `options`, the callbacks and the stop token are not used.
  explicit Previewer(RunOptions options);
  ~Previewer();

  // Both throw the Error that the job would before its first frame, except for an output that exists.
  [[nodiscard]] PlanReport plan(const config::Job& job, const std::stop_token& stop = {});
  /// A PNG of the frame that is on screen at the chosen time, in 8-bit SDR.
  [[nodiscard]] std::string preview(const config::Job& job, const PreviewOptions& choice,
                                    const std::stop_token& stop = {});

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::pipeline::jobs::preview
