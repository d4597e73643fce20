#include "pipeline/jobs/preview/frame_cursor.hpp"

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/input/demux/seek.hpp"

namespace stretchd::pipeline {

VideoFrame share(const VideoFrame& picture) {
  return {share(*picture.frame), picture.pixel_aspect, picture.orientation, picture.colors, picture.hdr};
}

FrameCursor::FrameCursor(config::Input input, const RunOptions& options, const std::stop_token& stop)
    : input_(std::move(input)),
      job_{options, stop_.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
           ProgressMeter(1, {})} {
  const std::stop_callback pass_on(stop, [this] { stop_.request_stop(); });
  source_.emplace(input_, job_);
}

void FrameCursor::begin(const std::vector<int>& wanted, const std::stop_token& stop) {
  {
    const std::stop_callback pass_on(stop, [this] { stop_.request_stop(); });
    wanted_ = wanted;
    first_ = share(source_->begin(wanted));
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
  AVStream* video = source_->container().streams[source_->video().index];
  const std::int64_t ticks = to_ticks(time, video->time_base);
  const bool indexed = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_ANY) != nullptr;
  const AVIndexEntry* key = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_BACKWARD);
  return indexed && key != nullptr && key->timestamp <= to_ticks(near, video->time_base) &&
         !may_be_discontinuous(source_->container());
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
    std::optional<FrameSource::Item> item = source_->next();
    ended_ = !item;
    if (auto* picture = item ? std::get_if<VideoFrame>(&*item) : nullptr) next_ = std::move(*picture);
  }
}

}  // namespace stretchd::pipeline
