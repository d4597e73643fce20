#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/jobs/run.hpp"

/// `source_rect: "auto"`.
namespace stretchd::pipeline {

struct BlackBars {
  std::optional<gpu::Rect> picture;  ///< In the upright pixels of the first frame; absent if nothing is to be cut.
  std::vector<std::string> warnings;
  bool sampled = false;  ///< Not every frame was looked at.
};

enum class BarSearch {
  bounded,      ///< Every frame of a short clip, and samples of a long one: a few seconds' work at most.
  every_frame,  ///< Takes as long as decoding does.
};

/// Looks for black bars in the part of `input` that a job would convert. The answer depends on nothing but the input.
/// An input that can be read only once is not opened. Heeds `options.stop`, and calls `options.on_progress` as a sign
/// of life. Throws the Error that a job would for an input that cannot be read.
[[nodiscard]] BlackBars find_black_bars(const config::Input& input, const RunOptions& options,
                                        BarSearch scrutiny = BarSearch::bounded);

/// Whether any output's `source_rect` is "auto".
[[nodiscard]] bool crops_black_bars(const config::Job& job);

struct ResolvedJob {
  config::Job job;  ///< Each "auto" has become a plain `source_rect`, or none.
  std::vector<std::string> warnings;
};
[[nodiscard]] ResolvedJob apply_finding(config::Job job, const BlackBars& finding);

/// Finds the bars and applies that. Opens nothing for a job without "auto".
[[nodiscard]] ResolvedJob resolve_black_bars(const config::Job& job, const RunOptions& options);

}  // namespace stretchd::pipeline
