#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/plan/analysis.hpp"
#include "pipeline/plan/input_info.hpp"
#include "pipeline/plan/stream_map.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::plan {

/// Everything that is decided about one output.
struct OutputPlan {
  std::size_t index = 0;  ///< Its index in the job's `outputs`.
  config::Output spec;    ///< With `source_rect: "auto"` replaced by a rectangle, or by none.
  const codec::Container* container = nullptr;
  VideoPlan video;
  StreamMap streams;  ///< What becomes of the input's other streams.
};

/// The result of the plan step. File, chunked, live and preview jobs all run one, and `/v1/plan` prints it.
struct JobPlan {
  config::Job job;
  InputInfo input;
  Analysis analysis;
  std::vector<OutputPlan> outputs;
  std::vector<std::string> warnings;  ///< The analysis's warnings, then those about what the outputs leave out.

  [[nodiscard]] bool fills_gaps() const {
    return std::ranges::any_of(outputs, [](const OutputPlan& output) { return output.video.fills_gaps; });
  }
};

/// Throws the Error that `plan_job` would for any input: an unknown or impossible container, codec, encoder or size.
void check_outputs(const config::Job& job, std::int64_t max_pixels);

/// The input streams besides the video that any output uses, in ascending order. Throws Error as `plan_job` does.
[[nodiscard]] std::vector<int> select_streams(const config::Job& job, const ContainerInfo& input);

/// Decides sizes, rectangles, codecs, keyframes and the stream mapping. It reads and writes nothing, so every worker
/// that is given the same arguments makes the same plan. Throws Error.
[[nodiscard]] JobPlan plan_job(const config::Job& job, const InputInfo& input, const Analysis& analysis,
                               std::int64_t max_pixels);

}  // namespace stretchd::pipeline::plan
