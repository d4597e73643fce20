#include "pipeline/input/decode/pulldown_remover.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/compat.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

constexpr std::size_t kVideoFramesPerCycle = 5;
constexpr std::size_t kFilmFramesPerCycle = 4;
constexpr Nanoseconds kFilmPeriod = 1001 * kSecond / 24000;

/// Shares out the closed captions of `video` among `film`, in order, so that those of the dropped frame are kept.
void spread_captions(const std::vector<VideoFrame>& video, const std::vector<FramePtr>& film) {
  std::vector<std::uint8_t> bytes;
  for (const VideoFrame& each : video) {
    const AVFrameSideData* captions = av_frame_get_side_data(each.frame.get(), AV_FRAME_DATA_A53_CC);
    if (captions != nullptr) bytes.insert(bytes.end(), captions->data, captions->data + captions->size);
  }
  const auto share_start = [&](std::size_t i) {
    return bytes.size() / kCaptionTripletBytes * i / film.size() * kCaptionTripletBytes;
  };
  for (std::size_t i = 0; i < film.size(); ++i) {
    av_frame_remove_side_data(film[i].get(), AV_FRAME_DATA_A53_CC);
    const std::size_t size = share_start(i + 1) - share_start(i);
    if (size == 0) continue;
    std::copy_n(&bytes[share_start(i)], size,
                allocated(av_frame_new_side_data(film[i].get(), AV_FRAME_DATA_A53_CC, size))->data);
  }
}

}  // namespace

void PulldownRemover::push(VideoFrame video) {
  AVFrame& frame = *video.frame;
  const bool repeats_field = frame.repeat_pict == 1;
  const std::optional<Nanoseconds> previous =
      std::exchange(repeating_frame_time_, repeats_field ? std::optional(frame.pts) : std::nullopt);
  if (repeats_field || previous || !FieldFilter::can_filter(frame)) {
    flush();
    // Frames of three fields and of two alternate. Each is to last two and a half.
    if (previous && !repeats_field && frame.pts - *previous < 2 * kFilmPeriod) frame.pts = *previous + kFilmPeriod;
    if ((repeats_field || previous) && duration_of(frame) < 2 * kFilmPeriod) set_duration(frame, kFilmPeriod);
    set_fields(frame, Fields::progressive);
    ready_.push_back(std::move(video));
    return;
  }
  if (filter_ && !filter_->accepts(frame)) flush();
  if (!filter_) {
    filter_ = std::make_unique<FieldFilter>(frame, "fieldmatch=combmatch=full:combpel=128,decimate", threads_);
  }
  filter_->send(video);
  pending_.push_back(std::move(video));
  collect(*filter_);
}

void PulldownRemover::flush() {
  if (!filter_) return;
  filter_->close();
  collect(*filter_);
  filter_.reset();
  // The filters return nothing for a stream of one frame.
  if (matched_.empty() && pending_.size() == 1) matched_.push_back(share(*pending_.front().frame));
  finish_cycle();
  pending_.clear();
}

void PulldownRemover::collect(FieldFilter& filter) {
  while (FramePtr frame = filter.receive()) {
    matched_.push_back(std::move(frame));
    if (matched_.size() == kFilmFramesPerCycle) finish_cycle();
  }
}

/// The film frames share the time that the cycle's video frames took, so the video stays in sync across any gap.
void PulldownRemover::finish_cycle() {
  std::vector<FramePtr> film = std::exchange(matched_, {});
  std::vector<VideoFrame> video;
  for (; !pending_.empty() && video.size() < kVideoFramesPerCycle; pending_.pop_front()) {
    video.push_back(std::move(pending_.front()));
  }
  if (video.empty()) return;
  spread_captions(video, film);
  const Nanoseconds cycle_end = video.back().frame->pts + duration_of(*video.back().frame);
  const auto time_of = [&](std::size_t i) {
    if (i >= std::min(film.size(), video.size())) return cycle_end;
    const Nanoseconds start = video[i].frame->pts;
    const Nanoseconds next = i + 1 < video.size() ? video[i + 1].frame->pts : cycle_end;
    return start + (next - start) * static_cast<Nanoseconds>(i) / static_cast<Nanoseconds>(kFilmFramesPerCycle);
  };
  for (std::size_t i = 0; i < std::min(film.size(), video.size()); ++i) {
    film[i]->pts = time_of(i);
    set_duration(*film[i], time_of(i + 1) - time_of(i));
    ready_.push_back(share(video[i]));
    ready_.back().frame = share(*film[i]);
  }
}

std::optional<VideoFrame> PulldownRemover::pop() {
  if (ready_.empty()) return std::nullopt;
  VideoFrame video = std::move(ready_.front());
  ready_.pop_front();
  return video;
}

}  // namespace stretchd::pipeline::input::decode
