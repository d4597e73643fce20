#pragma once

#include <set>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::package {

// These deal with the files that an OutputSet left when its process was killed. `run_id` is RunOptions::run_id.

/// Gives the staged outputs and master playlists their final names. Throws Error.
void commit_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id);

/// Removes the staged files, and the HLS segments of that run that no playlist lists.
void remove_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id) noexcept;

/// For each output of a job, the `segment_prefix` of every run whose segments its playlist lists.
using SegmentPrefixes = std::vector<std::set<std::string>>;

[[nodiscard]] SegmentPrefixes listed_segment_prefixes(const config::Job& job, const Access& access);

/// Removes the segments of the `earlier` runs that the job's playlists no longer list.
void remove_replaced_segments(const config::Job& job, const Access& access, const SegmentPrefixes& earlier);

}  // namespace stretchd::pipeline::package
