#include "pipeline/plan/keyframes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "pipeline/codec/encoder_traits.hpp"

namespace stretchd::pipeline::plan {
namespace {

constexpr Nanoseconds kUsualInterval = 2 * kSecond;
/// Viewers would wait too long to join a stream with a longer one.
constexpr Nanoseconds kLongestStreamInterval = 10 * kSecond;

Nanoseconds interval_of(double seconds) { return std::max<Nanoseconds>(1, from_seconds(seconds)); }

/// For an output that gives none. A stream keeps to the usual one where that falls on the others' keyframes anyway.
Nanoseconds default_interval(std::optional<double> shortest_given, bool stream) {
  const Nanoseconds others = shortest_given ? interval_of(*shortest_given) : kUsualInterval;
  return stream && (kUsualInterval % others == 0 || others > kLongestStreamInterval) ? kUsualInterval : others;
}

/// Beside a rendition of constant rate, one with its source's timestamps could lack a frame where a segment begins.
void steady_renditions(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans) {
  const auto is_rendition = [](const OutputChoice& choice) { return !choice.spec.master_playlist.empty(); };
  const auto is_steady = [&](const OutputChoice& each) {
    return is_rendition(each) && plans[each.index].constant_rate;
  };
  if (std::ranges::none_of(choices, is_steady)) return;
  for (const OutputChoice& choice : choices) {
    if (!is_rendition(choice)) continue;
    VideoPlan& plan = plans[choice.index];
    plan.constant_rate = true;
    plan.time_base = av_inv_q(plan.frame_rate);
  }
}

/// The highest rate of which all are multiples. Absent if they are the same, or meet less often than `interval`.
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

void share_keyframes(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans, Warnings& warnings) {
  steady_renditions(choices, plans);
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
      warnings.add(fmt::format("The {} encoder adds keyframes of its own at scene cuts.", plan.encoder->name));
    }
  }
}

double usual_keyframe_distance(const VideoPlan& plan) {
  // At a low frame rate, the 250 frames of x264 and x265 would be minutes that no player can seek in.
  constexpr double kX26xFrames = 250;
  constexpr double kMaxX26xSeconds = 15;
  const double rate = av_q2d(plan.frame_rate);
  const codec::EncoderFamily family = codec::encoder_traits(*plan.encoder).family;
  const bool x26x = family == codec::EncoderFamily::x264 || family == codec::EncoderFamily::x265;
  const double frames = x26x ? std::min(kX26xFrames, kMaxX26xSeconds * rate) : kUsualKeyframeSeconds * rate;
  return std::max(1.0, std::round(frames));
}

}  // namespace stretchd::pipeline::plan
