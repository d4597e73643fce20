#include "pipeline/analysis/bars/black_bars.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "pipeline/analysis/bars/sampler.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

/// A clip of no more pixels than this is read whole: six seconds of 1080p25, or a minute of 360p.
constexpr double kShortClipPixels = 350e6;
/// A smaller frame takes no less time than one of this size.
constexpr double kMinFramePixels = 50'000;

plan::BlackBars finding_of(const BarDetector& survey) {
  const BarEstimate verdict = survey.verdict();
  const bool cuts = verdict.picture != gpu::Rect::of(survey.upright_size());
  switch (verdict.doubt) {
    case BarEstimate::Doubt::none: return {cuts ? std::optional(verdict.picture) : std::nullopt};
    case BarEstimate::Doubt::all_black: return no_bars_cropped("the picture is black throughout");
    case BarEstimate::Doubt::small_picture:
      return no_bars_cropped("so little is lit that the black around it may be picture");
    case BarEstimate::Doubt::no_edge: break;
  }
  if (!cuts)
    return no_bars_cropped("the dark margin lies on one side only or ends at no straight edge, and so may be picture");
  return {verdict.picture,
          {"A dark margin was left uncut: it may hold subtitles, a logo or dark picture. To cut it, give source_rect "
           "as a rectangle."}};
}

double pixels_of(const AVFrame& frame) {
  return std::max(kMinFramePixels, static_cast<double>(frame.width) * frame.height);
}

/// Adds the pictures that a job would get, up to `most_pixels`. Returns whether no more need to be seen.
bool read_in_order(input::FrameSource& source, double most_pixels, BarDetector& survey) {
  double pixels = 0;
  while (const std::optional<input::FrameSource::Item> item = source.next()) {
    const auto& picture = std::get<VideoFrame>(*item);
    survey.add(picture);
    if (survey.is_settled()) return true;
    pixels += pixels_of(*picture.frame);
    if (pixels > most_pixels) return false;
  }
  return true;
}

/// Whether the header says that the part to convert is too long to be read whole.
bool is_long(const input::FrameSource& source, const config::Input& input, const AVFrame& first) {
  const std::optional<Nanoseconds> length = source.demuxer().length();
  if (!length) return false;
  const double seconds = std::min(to_seconds(*length) - input.start_seconds, to_seconds(source.span().duration));
  return seconds * av_q2d(source.timing().frame_rate) * pixels_of(first) > kShortClipPixels;
}

}  // namespace

plan::BlackBars no_bars_cropped(std::string_view reason) {
  return {.warnings = {
              fmt::format("No black bars were cropped: {}. To crop some, give source_rect as a rectangle.", reason)}};
}

plan::BlackBars find_black_bars(const config::Input& input, const RunOptions& options, BarSearch search) {
  const auto heartbeat = [&](const Progress& /*of_the_search*/) {
    if (options.on_progress) options.on_progress({});
  };
  RunContext job(options, {.stop = options.stop, .on_progress = heartbeat});
  const ReadObserver arrivals([&] { job.progress.heartbeat(); });

  config::Input woven = input;
  woven.deinterlace = config::Deinterlace::off;  // A woven frame shows both fields at once.

  BarDetector survey;
  Interval span;
  {
    input::FrameSource source(woven, job);
    source.begin({});
    const AVFrame& first = *source.first_frame().frame;
    double most_pixels = std::numeric_limits<double>::infinity();
    if (search == BarSearch::bounded) most_pixels = is_long(source, input, first) ? 0 : kShortClipPixels;
    if (read_in_order(source, most_pixels, survey)) return finding_of(survey);
    span = source.span();
  }
  if (sample_frames(woven, span, job, survey)) {
    plan::BlackBars finding = finding_of(survey);
    finding.sampled = true;
    return finding;
  }
  return no_bars_cropped("the input has too few keyframes, or cannot seek, so too little of it could be sampled");
}

}  // namespace stretchd::pipeline::analysis::bars
