#include "pipeline/plan/keyframes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "pipeline/codec/encoder_traits.hpp"

namespace stretchd::pipeline::plan {
namespace {

constexpr Nanoseconds kDefaultInterval = 2 * kSecond;
/// With a longer keyframe interval, players would wait too long to join a stream.
constexpr Nanoseconds kMaxStreamInterval = 10 * kSecond;

Nanoseconds interval_of(double seconds) { return std::max<Nanoseconds>(1, from_seconds(seconds)); }

/// The keyframe interval of an output that sets none: the shortest that another output sets, or else the default. A
/// live or HLS `stream` keeps the default if that lands on the others' keyframes anyway, or if theirs is too long.
Nanoseconds default_interval(std::optional<double> shortest_given, bool stream) {
  const Nanoseconds others = shortest_given ? interval_of(*shortest_given) : kDefaultInterval;
  return stream && (kDefaultInterval % others == 0 || others > kMaxStreamInterval) ? kDefaultInterval : others;
}

/// If any HLS rendition has a constant frame rate, gives all of them one. A rendition that kept the source's timestamps
/// could lack a frame where a segment begins.
void unify_constant_rate(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans) {
  const auto is_rendition = [](const OutputChoice& choice) { return !choice.spec.master_playlist.empty(); };
  const auto is_constant_rate_rendition = [&](const OutputChoice& each) {
    return is_rendition(each) && plans[each.index].constant_rate;
  };
  if (std::ranges::none_of(choices, is_constant_rate_rendition)) return;
  for (const OutputChoice& choice : choices) {
    if (!is_rendition(choice)) continue;
    VideoPlan& plan = plans[choice.index];
    plan.constant_rate = true;
    plan.time_base = av_inv_q(plan.frame_rate);
  }
}

/// The greatest common divisor of the frame rates. Absent if they are all equal, or if their frames coincide less often
/// than once per `interval`.
std::optional<AVRational> shared_rate(const std::vector<AVRational>& rates, Nanoseconds interval) {
  if (std::ranges::all_of(rates, [&](AVRational rate) { return av_cmp_q(rate, rates.front()) == 0; })) return {};
  std::int64_t num = 0;
  std::int64_t den = 1;
  for (const AVRational rate : rates) {
    const int common = std::gcd(rate.num, rate.den);
    num = std::gcd(num, std::int64_t{rate.num / common});
    den = std::lcm(den, std::int64_t{rate.den / common});
    if (den > std::numeric_limits<int>::max()) return {};
  }
  const AVRational shared{static_cast<int>(num), static_cast<int>(den)};
  return period_of(shared) <= interval + KeyframeGrid::kTolerance ? std::optional(shared) : std::nullopt;
}

}  // namespace

void align_keyframes(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans, Warnings& warnings) {
  unify_constant_rate(choices, plans);
  std::vector<AVRational> rates;
  std::optional<double> shortest_given;
  for (const OutputChoice& choice : choices) {
    if (codec::is_intra_only(choice.encoder.id)) continue;
    rates.push_back(plans[choice.index].frame_rate);
    const std::optional<double> given = choice.spec.video.keyframe_interval_seconds;
    if (given) shortest_given = std::min(*given, shortest_given.value_or(*given));
  }

  for (const OutputChoice& choice : choices) {
    VideoPlan& plan = plans[choice.index];
    const std::optional<double> given = choice.spec.video.keyframe_interval_seconds;
    const bool stream = plan.live || choice.container.name == "hls";
    if (codec::is_intra_only(choice.encoder.id) || (!given && !stream && rates.size() == 1)) continue;
    const Nanoseconds interval = given ? interval_of(*given) : default_interval(shortest_given, stream);
    plan.keyframes = KeyframeGrid{interval, shared_rate(rates, interval)};

    if (codec::encoder_traits(*plan.encoder).always_detects_scenes) {
      warnings.add(fmt::format("The {} encoder adds keyframes of its own at scene changes.", plan.encoder->name));
    }
  }
}

double default_gop_frames(const VideoPlan& plan) {
  // x264 and x265 default to 250 frames. At a low frame rate that would leave minutes without a seek point.
  constexpr double kX26xFrames = 250;
  constexpr double kMaxX26xSeconds = 15;
  const double rate = av_q2d(plan.frame_rate);
  const codec::EncoderFamily family = codec::encoder_traits(*plan.encoder).family;
  const bool x26x = family == codec::EncoderFamily::x264 || family == codec::EncoderFamily::x265;
  const double frames = x26x ? std::min(kX26xFrames, kMaxX26xSeconds * rate) : kDefaultGopSeconds * rate;
  return std::max(1.0, std::round(frames));
}

}  // namespace stretchd::pipeline::plan
