#include "pipeline/jobs/preview/frame_cursor.hpp"

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/input/probe.hpp"

namespace stretchd::pipeline::jobs::preview {

FrameCursor::FrameCursor(const config::Input& input, const RunOptions& options, const std::stop_token& stop)
    : job_(options, {}) {
  const std::stop_callback forward_stop(stop, [this] { job_.stop_source.request_stop(); });
  source_.emplace(input, job_);
}

void FrameCursor::begin(const config::Job& job, const std::stop_token& stop) {
  {
    const std::stop_callback forward_stop(stop, [this] { job_.stop_source.request_stop(); });
    info_ = input::probe(*source_, job);
    first_ = share(source_->first_frame());
    look_ahead();
    current_ = share(first_);
    next_.reset();
  }
  throw_if_stopped(job_.stop);
}

Nanoseconds FrameCursor::time_of(const VideoFrame& picture) const { return source_->span().start + picture.frame->pts; }

std::optional<Nanoseconds> FrameCursor::end() const {
  return ended_ ? std::optional(time_of(current_) + duration_of(*current_.frame)) : std::nullopt;
}

bool FrameCursor::is_near(Nanoseconds time) const {
  const Nanoseconds near = time_of(current_) + kSecond;
  if (time <= near || ended_) return true;
  // A seek would have to decode from the last keyframe before `time`. An index that ends sooner may be incomplete.
  AVStream* video = &source_->demuxer().video();
  const std::int64_t ticks = to_ticks(time, video->time_base);
  const bool indexed = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_ANY) != nullptr;
  const AVIndexEntry* key = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_BACKWARD);
  return indexed && key != nullptr && key->timestamp <= to_ticks(near, video->time_base) &&
         !info_.container.may_be_discontinuous;
}

void FrameCursor::wind(const std::function<bool(Nanoseconds)>& has_come, const std::stop_token& stop) {
  // Stopping between pictures keeps what has been decoded for the next request, which is usually close by.
  for (look_ahead(); next_ && has_come(time_of(*next_)); look_ahead()) {
    current_ = std::move(*next_);
    next_.reset();
    throw_if_stopped(stop);
  }
}

void FrameCursor::look_ahead() {
  while (!next_ && !ended_) {
    std::optional<input::FrameSource::Item> item = source_->next();
    ended_ = !item;
    if (auto* picture = item ? std::get_if<VideoFrame>(&*item) : nullptr) next_ = std::move(*picture);
  }
}

}  // namespace stretchd::pipeline::jobs::preview
