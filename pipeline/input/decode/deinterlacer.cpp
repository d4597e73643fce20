#include "pipeline/input/decode/deinterlacer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/core/compat.hpp"

namespace stretchd::pipeline::input::decode {

void Deinterlacer::push(VideoFrame video) {
  AVFrame& frame = *video.frame;
  if (filter_ && !filter_->accepts(frame)) flush();
  if (!FieldFilter::can_filter(frame) || (!filter_ && fields_of(frame) == Fields::progressive)) {
    ready_.push_back(std::move(video));
    return;
  }
  if (!filter_) {
    const char* mode = field_period_ ? "send_field" : "send_frame";
    filter_ =
        std::make_unique<FieldFilter>(frame, fmt::format("bwdif=mode={}:parity=auto:deint=interlaced", mode), threads_);
  }
  has_deinterlaced_ = true;
  frame.repeat_pict = 0;  // The filter would not deinterlace a frame beside one that repeats a field.
  filter_->send(video);
  pending_.push_back(std::move(video));
  collect(*filter_);
}

void Deinterlacer::flush() {
  if (!filter_) return;
  filter_->close();
  collect(*filter_);
  filter_.reset();
}

void Deinterlacer::collect(FieldFilter& filter) {
  while (!pending_.empty()) {
    FramePtr frame = filter.receive();
    if (!frame) return;
    const AVFrame& source = *pending_.front().frame;
    const bool is_second = awaits_second_field_;
    const Nanoseconds delay = is_second ? std::min(field_period_.value_or(0), duration_of(source) / 2) : 0;
    frame->pts = source.pts + delay;
    set_duration(*frame, duration_of(source) - delay);
    set_role(*frame, is_second ? FrameRole::second_field : FrameRole::original);
    if (is_second) av_frame_remove_side_data(frame.get(), AV_FRAME_DATA_A53_CC);
    ready_.push_back(share(pending_.front()));
    ready_.back().frame = std::move(frame);
    awaits_second_field_ = !is_second && field_period_ && fields_of(source) != Fields::progressive;
    if (!awaits_second_field_) pending_.pop_front();
  }
}

std::optional<VideoFrame> Deinterlacer::pop() {
  if (ready_.empty()) return std::nullopt;
  VideoFrame video = std::move(ready_.front());
  ready_.pop_front();
  return video;
}

}  // namespace stretchd::pipeline::input::decode
