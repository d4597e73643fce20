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
  static constexpr int kMinSizeLimit = 16;

  double at_seconds = 0;  ///< On the output's clock, which is zero at `input.start`.
  std::size_t output = 0;
  std::optional<int> max_size;  ///< Shrinks the image until neither side has more pixels than this.
};

/// Reports a job's plan and renders single frames of its outputs, using the same code as the job itself. It encodes no
/// video and writes no files. The last input file stays open as long as it does not change, so a second preview of the
/// same time decodes nothing, and one of a slightly later time decodes only the frames in between.
class Previewer {
 public:
  /// The callbacks and the stop token in `options` are ignored.
  explicit Previewer(RunOptions options);
  ~Previewer();

  // Both throw any Error that the job would throw before its first frame, except the one for an existing output.
  [[nodiscard]] PlanReport plan(const config::Job& job, const std::stop_token& stop = {});
  /// A PNG of the frame that is on screen at the chosen time, in 8-bit SDR.
  [[nodiscard]] std::string preview(const config::Job& job, const PreviewOptions& request,
                                    const std::stop_token& stop = {});

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::pipeline::jobs::preview
