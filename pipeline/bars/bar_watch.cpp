#include "pipeline/bars/bar_watch.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/av/time.hpp"
#include "pipeline/io/file_stream.hpp"
#include "pipeline/io/location.hpp"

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

BarWatch::BarWatch(const BarFinding& finding, bool may_begin_again, gpu::Size upright_size)
    : may_begin_again_(may_begin_again) {
  if (finding.picture) survey_.emplace(finding.picture, upright_size);
}

void BarWatch::check(const Picture& picture, Warnings& warnings) {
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

BarFinding find_black_bars_again(const config::Input& input, const RunOptions& options) {
  BarFinding finding = find_black_bars(input, options, Scrutiny::every_frame);
  finding.warnings.emplace_back(
      "Picture reaches into the black bars between the samples that found them, so the job began again with a "
      "rectangle that holds every frame. A plan or preview shows the smaller one.");
  return finding;
}

Report run_without_bars(const config::Job& job, const RunOptions& options,
                        const std::function<Report(const ResolvedJob&, BarWatch&)>& run) {
  BarFinding finding = cuts_black_bars(job) ? find_black_bars(job.input, options) : BarFinding{};
  try {
    BarWatch watch(finding, finding.picture && writes_only_files(job, options.access));
    return run(apply_finding(job, finding), watch);
  } catch (const BarWatch::PictureInBars&) {
    finding = find_black_bars_again(job.input, options);
  }
  BarWatch idle({}, false);
  return run(apply_finding(job, finding), idle);
}

}  // namespace stretchd::pipeline
