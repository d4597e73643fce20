#include "pipeline/analysis/bars/black_bars.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "pipeline/analysis/bars/sampler.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline {
namespace {

/// A clip of no more pixels than this is read whole: six seconds of 1080p25, or a minute of 360p.
constexpr double kShortClipPixels = 350e6;
/// A smaller frame takes no less time than one of this size.
constexpr double kMinFramePixels = 50'000;

constexpr const char* kReadOnce = "the input is a pipe or a stream, which cannot be looked through beforehand";

BlackBars nothing_cut(std::string_view reason) {
  return {
      .warnings = {fmt::format("No black bars were cut: {}. To cut some, give source_rect as a rectangle.", reason)}};
}

bool can_be_opened_twice(const config::Input& input, const Access& access) {
  if (input.live || input.listen) return false;
  return with_pointer(kInputPointer, [&] {
    const Location location = allowed_location(input.url, access);
    return location.is_http() || (location.kind == Location::Kind::path && !is_pipe_or_device(access, location.path));
  });
}

BlackBars finding_of(const BarDetector& survey) {
  const BarEstimate verdict = survey.verdict();
  const bool cuts = verdict.picture != gpu::Rect::of(survey.upright_size());
  switch (verdict.doubt) {
    case BarEstimate::Doubt::none: return {cuts ? std::optional(verdict.picture) : std::nullopt};
    case BarEstimate::Doubt::all_black: return nothing_cut("the picture is black throughout");
    case BarEstimate::Doubt::small_picture:
      return nothing_cut("so little is lit that the black around it may be picture");
    case BarEstimate::Doubt::no_edge: break;
  }
  if (!cuts)
    return nothing_cut("the dark margin lies on one side only or ends at no straight edge, and so may be picture");
  return {verdict.picture,
          {"A dark margin was left uncut: it may hold subtitles, a logo or dark picture. To cut it, give source_rect "
           "as a rectangle."}};
}

double pixels_of(const AVFrame& frame) {
  return std::max(kMinFramePixels, static_cast<double>(frame.width) * frame.height);
}

/// Adds the pictures that a job would get, up to `most_pixels`. Returns whether no more need to be seen.
bool read_in_order(FrameSource& source, double most_pixels, BarDetector& survey) {
  double pixels = 0;
  while (const std::optional<FrameSource::Item> item = source.next()) {
    const auto& picture = std::get<VideoFrame>(*item);
    survey.add(picture);
    if (survey.is_settled()) return true;
    pixels += pixels_of(*picture.frame);
    if (pixels > most_pixels) return false;
  }
  return true;
}

/// Whether the header says that the part to convert is too long to be read whole.
bool is_long(FrameSource& source, const config::Input& input, const AVFrame& first) {
  const std::optional<Nanoseconds> length = source.demuxer().length();
  if (!length) return false;
  const double seconds = std::min(to_seconds(*length) - input.start_seconds, to_seconds(source.span().duration));
  return seconds * av_q2d(source.timing().frame_rate) * pixels_of(first) > kShortClipPixels;
}

}  // namespace

BlackBars find_black_bars(const config::Input& input, const RunOptions& options, BarSearch scrutiny) {
  if (!can_be_opened_twice(input, options.access)) return nothing_cut(kReadOnce);
  capture_libav_log();
  const auto sign_of_life = [&](const Progress& /*of_the_search*/) {
    if (options.on_progress) options.on_progress({});
  };
  RunContext job{options, options.stop, CoreBudget(options.threads > 0 ? options.threads : available_cores()),
                 ProgressMeter(1, sign_of_life)};
  const ReadObserver arrivals([&] { job.progress.heartbeat(); });
  config::Input woven = input;
  woven.deinterlace = config::Deinterlace::off;  // A woven frame shows both fields at once.

  BarDetector survey;
  Interval span;
  {
    FrameSource source(woven, job);
    const bool has_an_end = source.demuxer().fraction_read() || source.demuxer().length();
    if (!has_an_end) return nothing_cut(kReadOnce);
    const AVFrame& first = *source.begin({}).frame;
    double most_pixels = std::numeric_limits<double>::infinity();
    if (scrutiny == BarSearch::bounded) most_pixels = is_long(source, input, first) ? 0 : kShortClipPixels;
    if (read_in_order(source, most_pixels, survey)) return finding_of(survey);
    span = source.span();
  }
  if (sample_pictures(woven, span, job, survey)) {
    BlackBars finding = finding_of(survey);
    finding.sampled = true;
    return finding;
  }
  return nothing_cut("the input has too few keyframes, or cannot seek, so too little of it could be sampled");
}

bool crops_black_bars(const config::Job& job) {
  return std::ranges::any_of(job.outputs, &config::Output::cut_black_bars);
}

ResolvedJob apply_finding(config::Job job, const BlackBars& finding) {
  for (config::Output& output : job.outputs) {
    if (std::exchange(output.cut_black_bars, false)) output.source_rect = finding.picture;
  }
  return {std::move(job), finding.warnings};
}

ResolvedJob resolve_black_bars(const config::Job& job, const RunOptions& options) {
  return apply_finding(job, crops_black_bars(job) ? find_black_bars(job.input, options) : BlackBars{});
}

}  // namespace stretchd::pipeline
