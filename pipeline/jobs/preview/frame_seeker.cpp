#include "pipeline/jobs/preview/frame_seeker.hpp"

#include <fmt/core.h>

#include "pipeline/core/errors.hpp"
#include "pipeline/encode/frame_rate_converter.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

/// How far before the requested time a seek starts. A FrameSource drops the frame that is already on screen at its
/// start time, unless that frame lasts more than another 200 ms.
constexpr Nanoseconds kPreroll = 250 * kMillisecond;
/// A time this far past the end still counts as the end, because the user may send back a rounded duration.
constexpr Nanoseconds kEndTolerance = 50 * kMillisecond;

Error past_the_end(Nanoseconds at, std::optional<Nanoseconds> end) {
  return {kEmptyRange, fmt::format("The preview's time is {:g} s, but the output ends {}. Choose an earlier one.",
                                   to_seconds(at), end ? fmt::format("at {:.2f} s", to_seconds(*end)) : "before that")};
}

}  // namespace

FrameSeeker::FrameSeeker(std::unique_ptr<FrameCursor> start_cursor, config::Input input,
                         std::optional<AVRational> output_rate, bool can_reopen,
                         std::optional<Nanoseconds> measured_end, const RunOptions& options)
    : start_cursor_(std::move(start_cursor)),
      input_(std::move(input)),
      output_rate_(output_rate),
      can_reopen_(can_reopen),
      measured_end_(measured_end),
      options_(options) {}

std::optional<Nanoseconds> FrameSeeker::length(bool with_audio) const {
  const input::FrameSource& source = start_cursor_->source();
  if (measured_end_) return *measured_end_ - source.origin();
  if (const std::optional<Nanoseconds> end = source.declared_end(with_audio)) return *end - source.origin();
  // The duration of a broadcast stream, such as MPEG-TS, is the distance between its first and last timestamps. That is
  // correct unless the timestamps jump.
  const bool measured = source.demuxer().container().duration_estimation_method != AVFMT_DURATION_FROM_BITRATE;
  const std::optional<Nanoseconds> length = from_ticks(source.demuxer().container().duration, kMicrosecondBase);
  return measured && length > 0 ? length : std::nullopt;
}

std::optional<Nanoseconds> FrameSeeker::output_length(bool fills_gaps) const {
  const input::FrameSource& source = start_cursor_->source();
  // An output without audio ends with the video, unless it holds the last frame.
  const bool starts_after_video = length(false) <= source.span().start - source.origin();
  const std::optional<Nanoseconds> total = length(source.has_audio() || fills_gaps || starts_after_video);
  if (!total && !input_.duration_seconds) return std::nullopt;
  const Nanoseconds remaining = total ? source.origin() + *total - source.span().start : kForever;
  return std::clamp<Nanoseconds>(remaining, 0, source.span().duration);
}

bool FrameSeeker::is_within_known_length(Nanoseconds at) const {
  const std::optional<Nanoseconds> length = output_length(true);
  return length && input_length() && at <= *length + kEndTolerance;
}

const VideoFrame& FrameSeeker::frame_at(Nanoseconds at, const plan::VideoPlan& plan, const std::stop_token& stop) {
  const Interval span = start_cursor_->source().span();
  if (at > span.duration + kEndTolerance) throw past_the_end(at, output_length());

  const Nanoseconds tolerance = std::min(kMillisecond, period_of(plan.frame_rate) / 4);
  const std::int64_t tick = av_rescale_q_rnd(at + tolerance, kNanosecondBase, av_inv_q(plan.frame_rate), AV_ROUND_DOWN);
  const std::function<bool(Nanoseconds)> is_due = [&](Nanoseconds time) {
    return plan.constant_rate ? encode::tick_at(plan.frame_rate, time - span.start) <= tick
                              : time - span.start <= at + tolerance;
  };
  const Nanoseconds shown_at = plan.constant_rate ? from_ticks(tick, av_inv_q(plan.frame_rate)).value_or(at) : at;

  FrameCursor& cursor = cursor_before(shown_at, is_due, stop);
  cursor.advance(is_due, stop);
  const std::optional<Nanoseconds> end = cursor.end();
  if (!end) return cursor.current();
  // The duration in the header may be that of the audio. A player holds the last frame until the audio ends.
  if (at > *end - span.start + kEndTolerance && !is_within_known_length(at)) throw past_the_end(at, *end - span.start);
  // If the output has a lower frame rate, the source's last frames may come after the output's last tick.
  const std::int64_t last_tick = std::max<std::int64_t>(encode::tick_at(plan.frame_rate, *end - span.start) - 1, 0);
  if (!plan.constant_rate || tick <= last_tick) return cursor.current();
  return frame_at(from_ticks(last_tick, av_inv_q(plan.frame_rate)).value_or(0), plan, stop);
}

FrameCursor& FrameSeeker::cursor_before(Nanoseconds at, const std::function<bool(Nanoseconds)>& is_due,
                                        const std::stop_token& stop) {
  const Nanoseconds time = start_cursor_->source().span().start + at;
  const Nanoseconds first = start_cursor_->time_of(start_cursor_->first());
  for (FrameCursor* cursor : {seek_cursor_.get(), start_cursor_.get()}) {
    if (cursor == nullptr) continue;
    const Nanoseconds current = cursor->time_of(cursor->current());
    if ((current == first || is_due(current)) && cursor->is_near(time)) return *cursor;
  }
  if (!can_reopen_) return *start_cursor_;
  reopen(at, stop);
  return *seek_cursor_;
}

void FrameSeeker::reopen(Nanoseconds at, const std::stop_token& stop) {
  seek_cursor_.reset();
  for (Nanoseconds preroll = kPreroll;; preroll *= 4) {
    const double skipped_seconds = to_seconds(std::max<Nanoseconds>(at - preroll, 0));
    config::Input input = input_;
    input.start_seconds += skipped_seconds;
    if (input.duration_seconds) *input.duration_seconds -= skipped_seconds;
    try {
      auto cursor =
          std::make_unique<FrameCursor>(input, input::SourceOptions{.max_output_rate = output_rate_}, options_, stop);
      cursor->begin({}, stop);
      seek_cursor_ = std::move(cursor);
      return;
    } catch (const Error& error) {
      if (error.kind().code != kEmptyRange.code || skipped_seconds == 0) throw;
      if (!is_within_known_length(at)) throw past_the_end(at, input_length() ? output_length() : std::nullopt);
    }
  }
}

}  // namespace stretchd::pipeline::jobs::preview
