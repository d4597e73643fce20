#include "pipeline/input/timeline/gap_filler.hpp"

extern "C" {
#include <libavutil/imgutils.h>
}

#include <algorithm>
#include <array>
#include <utility>

#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::input::timeline {
namespace {

constexpr Nanoseconds kFillerPeriod = 200 * kMillisecond;
/// A video whose frames regularly come this far apart, as in a time-lapse, still has enough of them for every segment.
constexpr Nanoseconds kMaxRegularPeriod = kSecond;
/// A longer gap comes from a damaged timestamp.
constexpr Nanoseconds kMaxFilledGap = 24 * (3600 * kSecond);

/// The first multiple of kFillerPeriod that is clearly after `time`.
Nanoseconds filler_time_after(Nanoseconds time) {
  return (time + kFillerPeriod * 5 / 4) / kFillerPeriod * kFillerPeriod;
}

}  // namespace

VideoFrame black_frame_like(const VideoFrame& video) {
  const AVFrame& model = *video.frame;
  VideoFrame black = share(video);
  black.frame = make_frame();
  AVFrame& frame = *black.frame;
  frame.format = without_range(nearest_stage_format(format_of(model)));
  frame.width = model.width;
  frame.height = model.height;
  frame.pts = model.pts;
  set_duration(frame, duration_of(model));
  must(av_frame_get_buffer(&frame, 0));
  std::array<std::ptrdiff_t, 4> strides{};
  std::copy_n(frame.linesize, strides.size(), strides.begin());
  must(av_image_fill_black(frame.data, strides.data(), format_of(frame), range_tag(video.colors.space.range),
                           frame.width, frame.height));
  return black;
}

GapFiller::GapFiller(AVRational frame_rate, bool from_zero)
    : max_gap_(std::max(kMaxUnfilledGap, std::min(period_of(frame_rate), kMaxRegularPeriod) + 2 * kMillisecond)),
      from_zero_(from_zero) {}

void GapFiller::note(const VideoFrame& video) {
  shown_ = share(video);
  av_frame_remove_side_data(shown_->frame.get(), AV_FRAME_DATA_A53_CC);
  next_time_ = filler_time_after(video.frame->pts);
}

std::optional<VideoFrame> GapFiller::fill_before(const VideoFrame& next) {
  if (!shown_ && from_zero_ && next.frame->pts > kMaxUnfilledGap) {
    shown_ = black_frame_like(next);
    shown_->frame->pts = -max_gap_;
  }
  return fill_until(next.frame->pts);
}

std::optional<VideoFrame> GapFiller::fill_tail(Nanoseconds end) {
  return shown_ ? fill_until(std::max(end, shown_->frame->pts + duration_of(*shown_->frame))) : std::nullopt;
}

std::optional<VideoFrame> GapFiller::fill_until(Nanoseconds gap_end) {
  const Nanoseconds gap = shown_ ? gap_end - shown_->frame->pts : 0;
  const Nanoseconds last_time = gap_end - kFillerPeriod / 4;
  if (!shown_ || gap <= max_gap_ || gap > kMaxFilledGap || next_time_ > last_time) return std::nullopt;
  VideoFrame filler = share(*shown_);
  filler.frame->pts = std::exchange(next_time_, next_time_ + kFillerPeriod);
  set_duration(*filler.frame, (next_time_ > last_time ? gap_end : next_time_) - filler.frame->pts);
  set_role(*filler.frame, FrameRole::filler);
  return filler;
}

}  // namespace stretchd::pipeline::input::timeline
