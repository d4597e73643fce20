#include "pipeline/jobs/preview/frame_cursor.hpp"

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/input/probe.hpp"

namespace stretchd::pipeline::jobs::preview {

FrameCursor::FrameCursor(const config::Input& input, const input::SourceOptions& source_options,
                         const RunOptions& options, const std::stop_token& stop)
    : context_(options, {}) {
  const std::stop_callback forward_stop(stop, [this] { context_.stop_source.request_stop(); });
  source_.emplace(input, context_, source_options);
}

void FrameCursor::begin(const config::Job& job, const std::stop_token& stop) {
  {
    const std::stop_callback forward_stop(stop, [this] { context_.stop_source.request_stop(); });
    info_ = input::probe(*source_, job);
    first_ = share(source_->first_frame());
    decode_next();
    current_ = share(first_);
    next_.reset();
  }
  throw_if_stopped(context_.stop);
}

void FrameCursor::check_duration() {
  constexpr std::int64_t kMaxBytes = 8 << 20;
  const input::demux::Demuxer& demuxer = source_->demuxer();
  if (demuxer.fraction_read() && avio_size(demuxer.container().pb) <= kMaxBytes) source_->packets().read_ahead();
}

Nanoseconds FrameCursor::time_of(const VideoFrame& video) const { return source_->span().start + video.frame->pts; }

std::optional<Nanoseconds> FrameCursor::end() const {
  return ended_ ? std::optional(time_of(current_) + duration_of(*current_.frame)) : std::nullopt;
}

bool FrameCursor::is_near(Nanoseconds time) const {
  const Nanoseconds near_limit = time_of(current_) + kSecond;
  if (time <= near_limit || ended_) return true;
  // A seek would have to decode from the last keyframe before `time`. An index that ends before `time` may be
  // incomplete, so it is not trusted.
  AVStream* video = &source_->demuxer().video();
  const std::int64_t ticks = to_ticks(time, video->time_base);
  const bool indexed = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_ANY) != nullptr;
  const AVIndexEntry* keyframe = avformat_index_get_entry_from_timestamp(video, ticks, AVSEEK_FLAG_BACKWARD);
  return indexed && keyframe != nullptr && keyframe->timestamp <= to_ticks(near_limit, video->time_base) &&
         !info_.container.may_be_discontinuous;
}

void FrameCursor::advance(const std::function<bool(Nanoseconds)>& is_due, const std::stop_token& stop) {
  // Canceling only between frames keeps the cursor usable for the next request, which is usually for a nearby time.
  for (decode_next(); next_ && is_due(time_of(*next_)); decode_next()) {
    current_ = std::move(*next_);
    next_.reset();
    throw_if_stopped(stop);
  }
}

void FrameCursor::decode_next() {
  while (!next_ && !ended_) {
    std::optional<input::FrameSource::Item> item = source_->next();
    ended_ = !item;
    if (auto* video = item ? std::get_if<VideoFrame>(&*item) : nullptr) next_ = std::move(*video);
  }
}

}  // namespace stretchd::pipeline::jobs::preview
