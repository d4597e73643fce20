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

/// A clip with at most this many pixels is decoded in full: six seconds of 1080p25, or a minute of 360p.
constexpr double kShortClipPixels = 350e6;
/// A smaller frame counts as this many pixels, because it takes no less time to process.
constexpr double kMinFramePixels = 50'000;

plan::BlackBars result_of(const BarDetector& detector) {
  const BarEstimate estimate = detector.estimate();
  const bool crops = estimate.picture != gpu::Rect::of(detector.upright_size());
  switch (estimate.doubt) {
    case BarEstimate::Doubt::none: return {crops ? std::optional(estimate.picture) : std::nullopt};
    case BarEstimate::Doubt::all_black: return no_bars_cropped("the picture is black throughout");
    case BarEstimate::Doubt::small_picture:
      return no_bars_cropped("so little is lit that the black around it may be picture");
    case BarEstimate::Doubt::no_edge: break;
  }
  if (!crops) {
    return no_bars_cropped("the dark margin lies on one side only or ends at no straight edge, and so may be picture");
  }
  return {
      estimate.picture,
      {"A dark margin was left uncropped: it may hold subtitles, a logo or dark picture. To crop it, give source_rect "
       "as a rectangle."}};
}

double pixels_of(const AVFrame& frame) {
  return std::max(kMinFramePixels, static_cast<double>(frame.width) * frame.height);
}

/// Gives `detector` the frames that a job would get, until they exceed `max_pixels` in total. Returns whether the
/// search is complete.
bool read_in_order(input::FrameSource& source, double max_pixels, BarDetector& detector) {
  double pixels = 0;
  while (const std::optional<input::FrameSource::Item> item = source.next()) {
    const auto& video = std::get<VideoFrame>(*item);
    detector.add(video);
    if (detector.is_final()) return true;
    pixels += pixels_of(*video.frame);
    if (pixels > max_pixels) return false;
  }
  return true;
}

/// Whether the header says that the part to transcode is too long to be decoded in full.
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
  const auto heartbeat = [&](const Progress& /*search_progress*/) {
    if (options.on_progress) options.on_progress({});
  };
  RunContext context(options, {.stop = options.stop, .on_progress = heartbeat});
  const ReadObserver read_observer([&] { context.progress.heartbeat(); });

  config::Input search_input = input;
  search_input.deinterlace = config::Deinterlace::off;  // An interlaced frame shows the bars of both fields at once.

  BarDetector detector;
  Interval span;
  {
    input::FrameSource source(search_input, context);
    source.begin({});
    const AVFrame& first = *source.first_frame().frame;
    double max_pixels = std::numeric_limits<double>::infinity();
    if (search == BarSearch::bounded) max_pixels = is_long(source, input, first) ? 0 : kShortClipPixels;
    if (read_in_order(source, max_pixels, detector)) return result_of(detector);
    span = source.span();
  }
  if (sample_frames(search_input, span, context, detector)) {
    plan::BlackBars result = result_of(detector);
    result.sampled = true;
    return result;
  }
  return no_bars_cropped("the input has too few keyframes, or cannot seek, so too little of it could be sampled");
}

}  // namespace stretchd::pipeline::analysis::bars
