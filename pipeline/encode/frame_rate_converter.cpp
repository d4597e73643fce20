#include "pipeline/encode/frame_rate_converter.hpp"

#include <algorithm>

#include "pipeline/core/compat.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// ATSC A/53: captions are triples of bytes, at most 31 to a frame, and one bit tells data from padding.
constexpr std::size_t kTripleBytes = 3;
constexpr std::size_t kMaxCaptionBytes = 31 * kTripleBytes;
constexpr std::uint8_t kCaptionValid = 0x04;
constexpr std::size_t kMaxWaitingBytes = 1000 * kTripleBytes;

}  // namespace

std::int64_t tick_at(AVRational rate, Nanoseconds time) {
  // Halving a rate puts every other frame midway between two ticks. The bias sends them all the same way, however
  // their timestamps were rounded.
  const Nanoseconds bias = std::min(kMillisecond, period_of(rate) / 8);
  return to_ticks(time + bias, av_inv_q(rate));
}

void FrameRateConverter::push(FramePtr frame) {
  if (held_) {
    show_until(tick_at(rate_, frame->pts));
  } else {
    next_tick_ = tick_at(rate_, frame->pts);
  }
  take_captions(*frame);
  held_ = std::move(frame);
}

void FrameRateConverter::finish() {
  if (!held_) return;
  show_until(std::max(tick_at(rate_, held_->pts + duration_of(*held_)), any_shown_ ? next_tick_ : next_tick_ + 1));
  held_.reset();
}

void FrameRateConverter::show_until(std::int64_t tick) {
  for (; next_tick_ < tick; ++next_tick_) {
    FramePtr frame = share(*held_);
    frame->pts = av_rescale_q(next_tick_, av_inv_q(rate_), kNanosecondBase);
    set_duration(*frame, period_of(rate_));
    give_captions(*frame);
    any_shown_ = true;
    sink_(std::move(frame));
  }
}

void FrameRateConverter::take_captions(AVFrame& frame) {
  const AVFrameSideData* data = av_frame_get_side_data(&frame, AV_FRAME_DATA_A53_CC);
  if (data == nullptr) return;
  for (std::size_t i = 0; i + kTripleBytes <= data->size && captions_.size() < kMaxWaitingBytes; i += kTripleBytes) {
    if ((data->data[i] & kCaptionValid) != 0)
      captions_.insert(captions_.end(), &data->data[i], &data->data[i + kTripleBytes]);
  }
  av_frame_remove_side_data(&frame, AV_FRAME_DATA_A53_CC);
}

void FrameRateConverter::give_captions(AVFrame& frame) {
  const std::size_t size = std::min(captions_.size(), kMaxCaptionBytes);
  if (size == 0) return;
  std::copy_n(captions_.begin(), size, allocated(av_frame_new_side_data(&frame, AV_FRAME_DATA_A53_CC, size))->data);
  captions_.erase(captions_.begin(), captions_.begin() + size);
}

}  // namespace stretchd::pipeline::encode
