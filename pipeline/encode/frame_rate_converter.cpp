#include "pipeline/encode/frame_rate_converter.hpp"

#include <algorithm>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::encode {
namespace {

// In ATSC A/53, a frame has at most 31 triplets, and one bit tells data from padding.
constexpr std::size_t kMaxCaptionBytesPerFrame = 31 * kCaptionTripletBytes;
constexpr std::uint8_t kCaptionValid = 0x04;
constexpr std::size_t kMaxPendingCaptionBytes = 1000 * kCaptionTripletBytes;

}  // namespace

std::int64_t tick_at(AVRational rate, Nanoseconds time) {
  // Halving a rate puts every other frame midway between two ticks. The bias sends them all the same way, however
  // their timestamps were rounded.
  const Nanoseconds bias = std::min(kMillisecond, period_of(rate) / 8);
  return to_ticks(time + bias, av_inv_q(rate));
}

void FrameRateConverter::push(FramePtr frame) {
  if (held_) {
    emit_until(tick_at(rate_, frame->pts));
  } else {
    next_tick_ = tick_at(rate_, frame->pts);
  }
  extract_captions(*frame);
  held_ = std::move(frame);
}

void FrameRateConverter::finish() {
  if (!held_) return;
  emit_until(std::max(tick_at(rate_, held_->pts + duration_of(*held_)), emitted_any_ ? next_tick_ : next_tick_ + 1));
  held_.reset();
}

void FrameRateConverter::emit_until(std::int64_t tick) {
  for (; next_tick_ < tick; ++next_tick_) {
    FramePtr frame = share(*held_);
    frame->pts = av_rescale_q(next_tick_, av_inv_q(rate_), kNanosecondBase);
    set_duration(*frame, period_of(rate_));
    attach_captions(*frame);
    emitted_any_ = true;
    sink_(std::move(frame));
  }
}

void FrameRateConverter::extract_captions(AVFrame& frame) {
  const AVFrameSideData* data = av_frame_get_side_data(&frame, AV_FRAME_DATA_A53_CC);
  if (data == nullptr) return;
  for (std::size_t i = 0; i + kCaptionTripletBytes <= data->size && pending_captions_.size() < kMaxPendingCaptionBytes;
       i += kCaptionTripletBytes) {
    if ((data->data[i] & kCaptionValid) != 0) {
      pending_captions_.insert(pending_captions_.end(), &data->data[i], &data->data[i + kCaptionTripletBytes]);
    }
  }
  av_frame_remove_side_data(&frame, AV_FRAME_DATA_A53_CC);
}

void FrameRateConverter::attach_captions(AVFrame& frame) {
  const std::size_t size = std::min(pending_captions_.size(), kMaxCaptionBytesPerFrame);
  if (size == 0) return;
  std::copy_n(pending_captions_.begin(), size,
              allocated(av_frame_new_side_data(&frame, AV_FRAME_DATA_A53_CC, size))->data);
  pending_captions_.erase(pending_captions_.begin(), pending_captions_.begin() + size);
}

}  // namespace stretchd::pipeline::encode
