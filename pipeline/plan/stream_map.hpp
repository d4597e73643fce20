#pragma once

#include <map>
#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/input_info.hpp"
#include "pipeline/plan/output_choice.hpp"
#include "pipeline/plan/stream_route.hpp"

namespace stretchd::pipeline::plan {

/// What happens in one output to each input stream other than the main video.
struct StreamMap {
  std::vector<StreamRoute> routes;    ///< In the output's order: audio, subtitles, attachments.
  std::map<int, DropReason> dropped;  ///< By the index of the input stream.
};

/// Routes the streams that the job chooses and the output can hold, and warns of those that it cannot. Throws Error if
/// a chosen track does not exist, or cannot be treated as the job asks.
[[nodiscard]] StreamMap map_streams(const ContainerInfo& input, const OutputChoice& output, Warnings& warnings);

}  // namespace stretchd::pipeline::plan
