#include "pipeline/jobs/preview/frame_seeker.hpp"

#include <fmt/core.h>

#include "pipeline/core/errors.hpp"
#include "pipeline/encode/frame_rate_converter.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

/// A source drops the picture that is on screen at its start, unless that stays up for over 200 ms more.
constexpr Nanoseconds kPreroll = 250 * kMillisecond;
/// How far past the end still counts as the end, for a length that was rounded on its way to the user and back.
constexpr Nanoseconds kEndSlack = 50 * kMillisecond;

Error past_the_end(Nanoseconds at, std::optional<Nanoseconds> end) {
  return {kEmptyRange, fmt::format("The preview's time is {:g} s, but the output ends {}. Choose an earlier one.",
                                   to_seconds(at), end ? fmt::format("at {:.2f} s", to_seconds(*end)) : "before that")};
}

}  // namespace

FrameSeeker::FrameSeeker(std::unique_ptr<FrameCursor> opening, config::Input input, bool can_reopen,
                         std::optional<Nanoseconds> measured_end, const RunOptions& options)
    : opening_(std::move(opening)),
      input_(std::move(input)),
      can_reopen_(can_reopen),
      measured_end_(measured_end),
      options_(options) {}

std::optional<Nanoseconds> FrameSeeker::input_length() const {
  const input::FrameSource& source = opening_->source();
  if (measured_end_) return *measured_end_ - source.origin();
  if (const std::optional<Nanoseconds> declared = source.demuxer().length()) {
    const bool of_video_alone = source.demuxer().video().duration > 0;
    return *declared + (of_video_alone ? source.video_start() - source.origin() : 0);
  }
  // A broadcast's is the distance between its first and last timestamps, which is right unless its clock jumps.
  const bool measured = source.demuxer().container().duration_estimation_method != AVFMT_DURATION_FROM_BITRATE;
  const std::optional<Nanoseconds> length = from_ticks(source.demuxer().container().duration, kMicrosecondBase);
  return measured && length > 0 ? length : std::nullopt;
}

std::optional<Nanoseconds> FrameSeeker::output_length() const {
  const std::optional<Nanoseconds> whole = input_length();
  if (!whole && !input_.duration_seconds) return std::nullopt;
  const input::FrameSource& source = opening_->source();
  const Nanoseconds rest = whole ? source.origin() + *whole - source.span().start : kForever;
  return std::clamp<Nanoseconds>(rest, 0, source.span().duration);
}

bool FrameSeeker::is_within_header(Nanoseconds at) const {
  const std::optional<Nanoseconds> length = output_length();
  return length && input_length() && at <= *length + kEndSlack;
}

const VideoFrame& FrameSeeker::picture_at(Nanoseconds at, const plan::VideoPlan& plan, const std::stop_token& stop) {
  const Interval span = opening_->source().span();
  if (at > span.duration + kEndSlack) throw past_the_end(at, output_length());

  const Nanoseconds tolerance = std::min(kMillisecond, period_of(plan.frame_rate) / 4);
  const std::int64_t tick = av_rescale_q_rnd(at + tolerance, kNanosecondBase, av_inv_q(plan.frame_rate), AV_ROUND_DOWN);
  const std::function<bool(Nanoseconds)> has_come = [&](Nanoseconds time) {
    return plan.constant_rate ? encode::tick_at(plan.frame_rate, time - span.start) <= tick
                              : time - span.start <= at + tolerance;
  };
  const Nanoseconds shown_at = plan.constant_rate ? from_ticks(tick, av_inv_q(plan.frame_rate)).value_or(at) : at;

  FrameCursor& cursor = reel_before(shown_at, has_come, stop);
  cursor.wind(has_come, stop);
  const std::optional<Nanoseconds> end = cursor.end();
  if (!end) return cursor.current();
  // A header's length may be that of the sound, through the rest of which a player holds the last picture.
  if (at > *end - span.start + kEndSlack && !is_within_header(at)) throw past_the_end(at, *end - span.start);
  // At a lower rate, the source's last pictures may come after the output's last tick.
  const std::int64_t last_tick = std::max<std::int64_t>(encode::tick_at(plan.frame_rate, *end - span.start) - 1, 0);
  if (!plan.constant_rate || tick <= last_tick) return cursor.current();
  return picture_at(from_ticks(last_tick, av_inv_q(plan.frame_rate)).value_or(0), plan, stop);
}

FrameCursor& FrameSeeker::reel_before(Nanoseconds at, const std::function<bool(Nanoseconds)>& has_come,
                                      const std::stop_token& stop) {
  const Nanoseconds time = opening_->source().span().start + at;
  const Nanoseconds first = opening_->time_of(opening_->first());
  for (FrameCursor* cursor : {moved_.get(), opening_.get()}) {
    if (cursor == nullptr) continue;
    const Nanoseconds current = cursor->time_of(cursor->current());
    if ((current == first || has_come(current)) && cursor->is_near(time)) return *cursor;
  }
  if (!can_reopen_) return *opening_;
  reopen(at, stop);
  return *moved_;
}

void FrameSeeker::reopen(Nanoseconds at, const std::stop_token& stop) {
  moved_.reset();
  for (Nanoseconds preroll = kPreroll;; preroll *= 4) {
    const double skipped = to_seconds(std::max<Nanoseconds>(at - preroll, 0));
    config::Input input = input_;
    input.start_seconds += skipped;
    if (input.duration_seconds) *input.duration_seconds -= skipped;
    try {
      auto cursor = std::make_unique<FrameCursor>(input, options_, stop);
      cursor->begin({}, stop);
      moved_ = std::move(cursor);
      return;
    } catch (const Error& error) {
      if (error.kind().code != kEmptyRange.code || skipped == 0) throw;
      if (!is_within_header(at)) throw past_the_end(at, input_length() ? output_length() : std::nullopt);
    }
  }
}

}  // namespace stretchd::pipeline::jobs::preview
