#include "pipeline/input/frame_source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/input/demux/seek.hpp"

namespace stretchd::pipeline {
namespace {

/// An audio decoder needs to hear a little of what comes before the start.
constexpr Nanoseconds kAudioPreroll = 500 * kMillisecond;
/// A subtitle that is on screen at the start is looked for this far back.
constexpr Nanoseconds kSubtitlePreroll = 120 * kSecond;
/// Sound is stored no further than this from its pictures.
constexpr Nanoseconds kWorstInterleaving = 5 * kSecond;
/// A frame is shown no later than this after the next ones are decoded.
constexpr Nanoseconds kLongestReordering = 500 * kMillisecond;
/// A broadcast whose sound seems to lead by more has had a jump of its clock.
constexpr Nanoseconds kLongestLead = 30 * kSecond;
/// Of the other streams, while the first picture is awaited.
constexpr std::size_t kMaxWaitingBytes = 64 << 20;

bool is_audio(const AVFormatContext& input, int stream) {
  return input.streams[stream]->codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
}

/// How long before the start a stream's packets still matter. Some subtitles stay up until a later packet ends them.
Nanoseconds preroll(const AVStream& stream) {
  const AVCodecID codec = stream.codecpar->codec_id;
  const bool open_ended =
      codec == AV_CODEC_ID_EIA_608 || codec == AV_CODEC_ID_HDMV_PGS_SUBTITLE || codec == AV_CODEC_ID_DVB_SUBTITLE;
  return open_ended ? kSubtitlePreroll : kAudioPreroll;
}

/// AVI has only decoding times, and libav stamps a frame with that of the packet that pushed it out of the decoder.
Nanoseconds reordering_lag(const AVFormatContext& input, const AVStream& video, const VideoTiming& timing) {
  return is_format(input, "avi") ? video.codecpar->video_delay * period_of(timing.frame_rate) : 0;
}

/// How early a frame may seem through the rounding of its timestamp, or of the seconds that a user typed.
Nanoseconds rounding_tolerance(const VideoTiming& timing) {
  return std::min(kMillisecond, period_of(timing.frame_rate) / 4);
}

/// 0 where the frame rate is a better guide.
Nanoseconds believable_duration(const AVFrame& frame, const VideoTiming& timing) {
  // Containers that store no durations may give one tick, and two stored fields give the duration of the first.
  const Nanoseconds least = period_of(timing.frame_rate) / (fields_of(frame) == Fields::progressive ? 8 : 1);
  return duration_of(frame) >= least ? duration_of(frame) : 0;
}

}  // namespace

FrameSource::FrameSource(const config::Input& input, RunContext& job)
    : input_(input),
      job_(job),
      demuxer_(input, job),
      timing_(timing_of(demuxer_.container(), demuxer_.video())),
      decoder_(demuxer_.video(), job),
      clock_(timing_.frame_rate),
      metadata_(hints_of(demuxer_.container(), demuxer_.video()), input),
      deinterlacer_(job.budget.cores()) {}

void FrameSource::find_first_frame(const std::vector<int>& wanted) {
  wanted_ = wanted;
  std::copy_if(wanted.begin(), wanted.end(), std::back_inserter(audio_to_come_),
               [&](int stream) { return is_audio(container(), stream); });
  // Even a late start begins with the very first frame: it fixes time zero, and may carry what no later one repeats.
  while (!window_ && !ended_) advance();
  if (!timeline_) return;
  timing_.frame_rate = timeline_->frame_rate;
  clock_.set_rate(timing_.frame_rate);
}

const VideoFrame* FrameSource::begin_at(const TimelineOrigin& origin, Nanoseconds time) {
  timeline_ = origin;
  entry_ = origin.zero + time;
  find_first_frame({});
  if (pictures_.empty() && entry_ > video_end_) skip_to(entry_ + rounding_tolerance(timing_));
  while (pictures_.empty() && !ended_) advance();
  return pictures_.empty() ? nullptr : &pictures_.front();
}

void FrameSource::begin_without_pictures(const std::vector<int>& wanted, const TimelineOrigin& origin) {
  timeline_ = origin;
  entry_ = -kForever;
  find_first_frame(wanted);
  if (window_ && input_.start_seconds > 0) skip_to(window_->start());
  stop_decoding();
}

void FrameSource::stop_decoding() {
  decoding_ = false;
  pictures_.clear();
}

const VideoFrame& FrameSource::begin(const std::vector<int>& wanted) {
  find_first_frame(wanted);
  if (window_ && pictures_.empty() && input_.start_seconds > 0) skip_to(window_->start());
  while (pictures_.empty() && !ended_) advance();
  if (pictures_.empty()) fail_for_want_of_frames();
  if (!timing_.confirmed) measure_frame_rate();
  return pictures_.front();
}

void FrameSource::measure_frame_rate() {
  constexpr std::size_t kFramesMeasured = 5;
  while (pictures_.size() < kFramesMeasured && !ended_) advance();
  if (pictures_.size() < kFramesMeasured || clock_.repaired() > 0) return;
  const Nanoseconds period = (pictures_.back().frame->pts - pictures_.front().frame->pts) / (std::ssize(pictures_) - 1);
  if (std::abs(period - period_of(timing_.frame_rate)) < period / 20) return;
  timing_.frame_rate = rate_for_period(std::max<Nanoseconds>(period, 1));
  clock_.set_rate(timing_.frame_rate);
}

void FrameSource::skip_to(Nanoseconds time) {
  if (ended_) return;
  const bool subtitles = std::any_of(wanted_.begin(), wanted_.end(), [&](int stream) {
    return container().streams[stream]->codecpar->codec_type == AVMEDIA_TYPE_SUBTITLE;
  });
  // With bearings, the input is known to have no jump.
  const bool may_seek = clock_.repaired() == 0 && (timeline_ || !demuxer_.is_better_read_through());
  if (may_seek && demuxer_.seek(first_frame_, time - (subtitles ? kSubtitlePreroll : 0))) {
    restart_decoder();
    clock_ = FrameClock(timing_.frame_rate);
    packets_.clear();
    packet_bytes_ = 0;
  }
  preroll_filter_ = PrerollFilter(time);
}

void FrameSource::restart_decoder() {
  decoder_.restart();
  if (window_) window_->forget_earlier();
}

Interval FrameSource::span() const {
  return window_ ? Interval{window_->zero(), window_->end() - window_->start()} : Interval{};
}

std::optional<FrameSource::Item> FrameSource::next() {
  while (pictures_.empty() && packets_.empty() && !ended_) advance();
  if (!packets_.empty()) {
    PacketPtr packet = std::move(packets_.front());
    packets_.pop_front();
    packet_bytes_ -= packet->size;
    for (std::int64_t* time : {&packet->pts, &packet->dts}) {
      if (*time != AV_NOPTS_VALUE) *time -= span().start;
    }
    return packet;
  }
  if (pictures_.empty()) return std::nullopt;
  VideoFrame picture = std::move(pictures_.front());
  pictures_.pop_front();
  job_.progress.frame_read(fraction_at(picture.frame->pts + duration_of(*picture.frame)));
  return picture;
}

void FrameSource::feed(const AVPacket* packet) {
  decode(packet);
  if (packet == nullptr) finish_video();
}

std::optional<VideoFrame> FrameSource::take_picture() {
  if (pictures_.empty()) return std::nullopt;
  VideoFrame picture = std::move(pictures_.front());
  pictures_.pop_front();
  return picture;
}

void FrameSource::advance() {
  PacketPtr packet = demuxer_.read();
  if (!packet) {
    preroll_filter_.finish();
    take_video(nullptr);
    decode(nullptr);
    finish_video();
    ended_ = true;
    return;
  }
  const bool far_past_the_end = window_ && packet->pts > window_->end() + kWorstInterleaving;
  if (packet->stream_index == video().index) {
    take_video(std::move(packet));
  } else if (std::count(wanted_.begin(), wanted_.end(), packet->stream_index) != 0) {
    take_other(std::move(packet));
  }
  if (window_ && window_->passed()) finish_video();
  ended_ = video_finished_ && (audio_to_come_.empty() || far_past_the_end);
}

void FrameSource::take_video(PacketPtr packet) {
  if (video_finished_) return;
  if (packet && watcher_) watcher_(*packet);
  if (!decoding_) {
    const Nanoseconds time = !packet ? -kForever : packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
    video_finished_ = read_past_end_ = window_ && time > window_->end() + kLongestReordering;
    return;
  }
  if (packet && preroll_filter_.push(std::move(packet))) restart_decoder();
  while (const PacketPtr next = preroll_filter_.pop()) decode(next.get());
}

void FrameSource::take_other(PacketPtr packet) {
  if (window_ && packet->pts != AV_NOPTS_VALUE) {
    if (packet->pts + packet->duration < window_->start() - preroll(*container().streams[packet->stream_index])) return;
    if (packet->pts >= window_->end()) std::erase(audio_to_come_, packet->stream_index);
  }
  packet_bytes_ += packet->size;
  packets_.push_back(std::move(packet));
  for (; packet_bytes_ > kMaxWaitingBytes; packets_.pop_front()) {
    packet_bytes_ -= packets_.front()->size;
    job_.warnings.add("The picture begins so long after the sound that the earliest sound was dropped.");
  }
}

void FrameSource::decode(const AVPacket* packet) {
  if (video_finished_ || !decoding_) return;
  throw_if_stopped(job_.stop);
  if (packet != nullptr && (packet->flags & AV_PKT_FLAG_DISCARD) == 0) sent_until_ = std::max(sent_until_, packet->dts);
  decoder_.send(packet);
  while (FramePtr frame = decoder_.receive()) take_frame(std::move(frame));
}

void FrameSource::take_frame(FramePtr frame) {
  const Nanoseconds duration = believable_duration(*frame, timing_);
  std::optional<Nanoseconds> stamp = from_ticks(frame->best_effort_timestamp, kNanosecondBase);
  if (stamp && !window_) {
    lag_ = std::min(reordering_lag(container(), video(), timing_), std::max<Nanoseconds>(*stamp, 0));
  }
  if (stamp) *stamp -= lag_;
  const Interval time = clock_.next(stamp, duration);
  frame->pts = time.start;
  set_duration(*frame, time.duration);
  video_end_ = time.end();
  metadata_.observe(*frame);

  if (!window_) {
    first_frame_ = time.start;
    origin_ = find_origin(time.start, first_audio(time.start));
    const auto length = input_.duration_seconds ? std::optional(from_seconds(*input_.duration_seconds)) : std::nullopt;
    window_.emplace(origin_ + from_seconds(input_.start_seconds), length, rounding_tolerance(timing_),
                    !audio_to_come_.empty());
    if (timeline_) window_->enter(timeline_->zero, entry_);
    if (!is_supported(frame->colorspace)) {
      job_.warnings.add("The input's colour matrix is not supported, so its colours are only approximate.");
    }
  }
  window_->push(std::move(frame));
  collect_pictures();
}

void FrameSource::collect_pictures() {
  if (!decoding_) return;
  const auto turn = job_.budget.turn();
  while (FramePtr frame = window_ ? window_->pop() : nullptr) deinterlacer_.push(metadata_.describe(std::move(frame)));
  if (video_finished_) deinterlacer_.flush();
  while (std::optional<VideoFrame> picture = deinterlacer_.pop()) pictures_.push_back(std::move(*picture));
}

void FrameSource::finish_video() {
  video_finished_ = true;
  if (window_) window_->finish();
  collect_pictures();
}

std::optional<Nanoseconds> FrameSource::first_audio(Nanoseconds first_frame) const {
  std::optional<Nanoseconds> earliest;
  for (const AVStream* stream : streams_of(container())) {
    const std::optional<Nanoseconds> start = from_ticks(stream->start_time, stream->time_base);
    if (!start || !is_audio(container(), stream->index) || stream->discard == AVDISCARD_ALL) continue;
    if (may_be_discontinuous(container()) && *start < first_frame - kLongestLead) continue;
    earliest = std::min(*start, earliest.value_or(*start));
  }
  return earliest;
}

std::optional<double> FrameSource::fraction_at(Nanoseconds time) const {
  const Interval wanted = span();
  Nanoseconds total = wanted.duration;
  if (const auto length = demuxer_.length()) {
    total = std::min(total, first_frame_ + *length - wanted.start);
  } else if (const auto bytes = demuxer_.fraction_read(); bytes > 0) {
    // Suppose that the rest of the input has the bit rate of what was read.
    const double estimate = to_seconds(video_end_ - origin_) / bytes.value_or(1);
    total = std::min(total, origin_ + from_seconds(estimate) - wanted.start);
  } else if (!input_.duration_seconds) {
    return std::nullopt;
  }
  return total > time ? static_cast<double>(time) / total : 1;
}

InputDiagnostics FrameSource::diagnostics() const {
  const bool wanted_more = window_ && !window_->passed() && !read_past_end_;
  InputDiagnostics diagnostics{
      .frames_before_keyframe = decoder_.packets_before_keyframe(),
      .damaged_places = demuxer_.damaged_places(),
      .damaged_packets = decoder_.damaged_packets(),
      .jumps = demuxer_.jumps(),
      .repaired_times = clock_.repaired(),
      .video_end_ns = video_end_ - origin_,
      .undecodable_to_the_end = wanted_more && decoder_.damaged_packets() > 0 && sent_until_ > video_end_ + kSecond,
      .video_replaced = wanted_more && demuxer_.video_was_replaced(),
      .truncated = demuxer_.truncated()};
  for (const auto& late_stream : demuxer_.late_streams())
    diagnostics.late_streams_ns[late_stream.first] = late_stream.second - origin_;
  return diagnostics;
}

void FrameSource::fail_for_want_of_frames() const {
  if (!window_) {
    throw Error(kUndecodable,
                fmt::format("No frame of the input's {} video could be decoded. The file is damaged, cut short or "
                            "encrypted.",
                            avcodec_get_name(video().codecpar->codec_id)),
                "/input/url");
  }
  if (window_->passed()) {
    throw Error(kEmptyRange, "No frame begins within input.duration of input.start. Make the duration longer.",
                "/input/duration");
  }
  throw Error(kEmptyRange,
              fmt::format("input.start is {} s, but the input ends at {:.2f} s. Start earlier.", input_.start_seconds,
                          to_seconds(video_end_ - origin_)),
              "/input/start");
}

}  // namespace stretchd::pipeline
