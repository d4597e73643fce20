#include "pipeline/input/timeline/splicer.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace stretchd::pipeline::input::timeline {
namespace {

/// A longer gap in all streams at once is treated as a timestamp jump.
constexpr Nanoseconds kMaxPause = 10 * kSecond;
/// A packet within this distance of its expected time has not jumped.
constexpr Nanoseconds kMaxJitter = 200 * kMillisecond;
/// How far apart in time the streams of a multiplex may be.
constexpr Nanoseconds kMaxSkew = 2 * kSecond;
constexpr int kMaxReorderedFrames = 16;

/// The value nearest to `reference` that equals `ticks` in its low `bits` bits.
std::int64_t nearest_congruent(std::int64_t ticks, std::int64_t reference, int bits) {
  const auto difference = static_cast<std::uint64_t>(ticks) - static_cast<std::uint64_t>(reference);
  return reference + (static_cast<std::int64_t>(difference << (64 - bits)) >> (64 - bits));
}

std::int64_t shifted(std::optional<Nanoseconds> time, Nanoseconds offset) {
  return time ? std::clamp(*time + offset, -kForever, kForever) : AV_NOPTS_VALUE;
}

}  // namespace

void Splicer::unwrap(AVPacket& packet, const StreamClock& clock) {
  if (clock.wrap_bits < 16 || clock.wrap_bits > 48) return;
  for (std::int64_t* ticks : {&packet.dts, &packet.pts}) {
    if (*ticks == AV_NOPTS_VALUE) continue;
    if (last_unwrapped_) {
      *ticks = nearest_congruent(*ticks, to_ticks(*last_unwrapped_, clock.time_base), clock.wrap_bits);
    }
    if (clock.continuous) last_unwrapped_ = from_ticks(*ticks, clock.time_base);
  }
}

Nanoseconds Splicer::choose_offset(const Track& track, const Times& times) {
  if (!front_) return latest_offset_;
  if (live_ && track.offset != latest_offset_ && std::abs(times.decode + latest_offset_ - *front_) <= kMaxSkew) {
    return latest_offset_;
  }
  const auto jumps_forward = [&](Nanoseconds offset) {
    return may_be_discontinuous_ && times.decode + offset > *front_ + kMaxPause;
  };
  if (!track.last_decode_time) {
    // A stream's first packet may come just before or just after a jump.
    return jumps_forward(latest_offset_) || times.decode + latest_offset_ < *front_ - kMaxPause ? track.offset
                                                                                                : latest_offset_;
  }

  const auto distance_from_expected = [&](Nanoseconds offset) {
    return std::abs(times.decode + offset - *track.last_decode_time - track.duration);
  };
  if (distance_from_expected(track.offset) <= kMaxJitter) return track.offset;

  // Another stream may have made the same jump already, or this one may be returning from a single bad timestamp.
  std::optional<Nanoseconds> best;
  for (const Nanoseconds offset : {track.offset, latest_offset_, track.previous_offset}) {
    const bool joins_others = offset != track.offset && offset == latest_offset_;
    const Nanoseconds earliest = *track.last_decode_time - times.reorder - (joins_others ? kMaxSkew : kMaxJitter);
    const bool fits = times.decode + offset >= earliest && !jumps_forward(offset);
    const bool likely = offset == track.offset || joins_others || distance_from_expected(offset) <= kMaxJitter;
    if (fits && likely && (!best || distance_from_expected(offset) < distance_from_expected(*best))) best = offset;
  }
  if (best) {
    if (*best != track.offset) latest_offset_ = *best;
    return *best;
  }
  ++jumps_;
  latest_offset_ = *front_ - times.presentation;
  return latest_offset_;
}

void Splicer::splice(AVPacket& packet, const StreamClock& clock) {
  unwrap(packet, clock);
  const std::optional<Nanoseconds> pts = from_ticks(packet.pts, clock.time_base);
  const std::optional<Nanoseconds> dts = from_ticks(packet.dts, clock.time_base);
  packet.duration = std::max<Nanoseconds>(0, from_ticks(packet.duration, clock.time_base).value_or(0));

  if (std::ssize(tracks_) <= packet.stream_index) tracks_.resize(packet.stream_index + 1);
  Track& track = tracks_[packet.stream_index];
  // An edit list hides packets that are needed only for decoding. Their times must not be used to detect jumps.
  const bool hidden = (packet.flags & AV_PKT_FLAG_DISCARD) != 0;
  if (!clock.continuous) {
    track.offset = latest_offset_;
  } else if ((pts || dts) && !hidden) {
    const bool by_pts = clock.guessed_dts && pts;
    const Times times{
        .decode = dts && !by_pts ? *dts : *pts,
        .presentation = pts ? *pts : *dts,
        .reorder = dts || by_pts ? 0 : std::max(kMaxSkew, kMaxReorderedFrames * std::min(packet.duration, kMaxSkew))};
    // A keyframe is shown after every frame that precedes it, so only there does a step backward mean a jump.
    const Nanoseconds offset = by_pts && !is_key(packet) ? track.offset : choose_offset(track, times);
    if (offset != track.offset) track.previous_offset = std::exchange(track.offset, offset);
    if (dts || by_pts || !track.last_decode_time) {
      track.last_decode_time = shifted(times.decode - times.reorder, offset);
    }
    track.duration = packet.duration;
    front_ = std::max(front_.value_or(-kForever), shifted(times.presentation + packet.duration, offset));
  }
  packet.pts = shifted(pts, track.offset);
  packet.dts = shifted(dts, track.offset);
}

}  // namespace stretchd::pipeline::input::timeline
