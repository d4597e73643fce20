#include "pipeline/analysis/bars/bar_guard.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/core/time.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline {
namespace {

/// What has gone to a pipe or a URL cannot be taken back.
bool writes_only_files(const config::Job& job, const Access& access) {
  return std::ranges::all_of(job.outputs, [&](const config::Output& output) {
    const Location location = parse_location(output.url);
    return location.kind == Location::Kind::path && !is_pipe_or_device(access, location.path);
  });
}

}  // namespace

BarGuard::BarGuard(const BlackBars& finding, bool may_begin_again, gpu::Size upright_size)
    : may_begin_again_(may_begin_again) {
  if (finding.picture) survey_.emplace(finding.picture, upright_size);
}

void BarGuard::check(const VideoFrame& picture, Warnings& warnings) {
  if (!survey_) return;
  survey_->add(picture);
  if (!survey_->spills_over()) return;
  if (may_begin_again_) throw PictureInBars();
  survey_.reset();
  warnings.add(
      fmt::format("Picture was cut off: at {:.2f} s it reaches into the black bars, between the samples that found "
                  "them. Give source_rect as a rectangle, or leave it out.",
                  to_seconds(picture.frame->pts)));
}

BlackBars find_black_bars_again(const config::Input& input, const RunOptions& options) {
  BlackBars finding = find_black_bars(input, options, BarSearch::every_frame);
  finding.warnings.emplace_back(
      "Picture reaches into the black bars between the samples that found them, so the job began again with a "
      "rectangle that holds every frame. A plan or preview shows the smaller one.");
  return finding;
}

Report run_without_bars(const config::Job& job, const RunOptions& options,
                        const std::function<Report(const ResolvedJob&, BarGuard&)>& run) {
  BlackBars finding = crops_black_bars(job) ? find_black_bars(job.input, options) : BlackBars{};
  try {
    BarGuard watch(finding, finding.picture && writes_only_files(job, options.access));
    return run(apply_finding(job, finding), watch);
  } catch (const BarGuard::PictureInBars&) {
    finding = find_black_bars_again(job.input, options);
  }
  BarGuard idle({}, false);
  return run(apply_finding(job, finding), idle);
}

}  // namespace stretchd::pipeline
