#include "pipeline/input/frame_source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/input/demux/declared_length.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/input/demux/stream_discovery.hpp"
#include "pipeline/input/demux/video_stream.hpp"

namespace stretchd::pipeline::input {
namespace {

/// If a broadcast's audio is still this far behind when its video begins, the two do not share a clock.
constexpr Nanoseconds kMaxAudioLead = 30 * kSecond;

/// How much too late the decoder's timestamps are. AVI has only decoding times, so libav stamps each frame with the
/// time of the packet that pushed it out of the decoder.
Nanoseconds reordering_lag(const AVFormatContext& input, const AVStream& video, const plan::VideoTiming& timing) {
  return is_format(input, "avi") ? video.codecpar->video_delay * period_of(timing.frame_rate) : 0;
}

/// How early a frame may appear to be because of rounding, in its timestamp or in the seconds that a user typed.
Nanoseconds rounding_tolerance(const plan::VideoTiming& timing) {
  return std::min(kMillisecond, period_of(timing.frame_rate) / 4);
}

/// The frame's own duration, or 0 if it is so short that the frame rate is a better guide.
Nanoseconds plausible_duration(const AVFrame& frame, const plan::VideoTiming& timing) {
  // A container that stores no durations may report one tick, and a frame stored as two fields reports the duration of
  // the first field.
  const Nanoseconds min_duration = period_of(timing.frame_rate) / (fields_of(frame) == Fields::progressive ? 8 : 1);
  return duration_of(frame) >= min_duration ? duration_of(frame) : 0;
}

/// The start time of the earliest audio stream, according to the header.
std::optional<Nanoseconds> audio_start(const AVFormatContext& input, Nanoseconds video_start,
                                       Nanoseconds audio_reached) {
  std::optional<Nanoseconds> earliest;
  for (const AVStream* stream : streams_of(input)) {
    const std::optional<Nanoseconds> start = from_ticks(stream->start_time, stream->time_base);
    if (!start || stream->codecpar->codec_type != AVMEDIA_TYPE_AUDIO || stream->discard == AVDISCARD_ALL) continue;
    if (demux::may_be_discontinuous(input) && std::max(*start, audio_reached) < video_start - kMaxAudioLead) continue;
    earliest = std::min(*start, earliest.value_or(*start));
  }
  return earliest;
}

}  // namespace

SourceOptions SourceOptions::for_outputs(std::span<const config::Output> outputs) {
  SourceOptions options{.finds_late_tracks = true};
  for (const config::Output& output : outputs) {
    if (!output.video.frame_rate) continue;
    const AVRational rate = to_rational(*output.video.frame_rate);
    if (av_cmp_q(rate, options.max_output_rate.value_or(rate)) >= 0) options.max_output_rate = rate;
  }
  return options;
}

FrameSource::FrameSource(const config::Input& input, RunContext& context, const SourceOptions& options)
    : input_(input),
      context_(context),
      packets_(input_, context, options.finds_late_tracks && !input.live, options.earlier),
      timing_(demuxer().timing()),
      decoder_(demuxer().video(), context),
      clock_(timing_.frame_rate),
      metadata_(demuxer().details().video, input),
      scan_converter_(input.deinterlace, timing_.frame_rate, options.max_output_rate, context) {}

plan::VideoTiming FrameSource::timing() const {
  const AVRational factor = scan_converter_.rate_factor();
  plan::VideoTiming timing = timing_;
  timing.frame_rate = av_mul_q(timing.frame_rate, factor);
  timing.time_base = av_div_q(timing.time_base, {factor.num, 1});
  return timing;
}

void FrameSource::begin(const std::vector<int>& streams) {
  packets_.select(streams);
  find_video_start();
  if (window_ && frames_.empty() && input_.start_seconds > 0) skip_to(window_->start());
  await_frames(1);
  if (frames_.empty()) throw_no_frames();
  if (!timing_.confirmed) measure_frame_rate();
  warn_of_assumed_rate();
  packets_.set_zero(span().start);
}

bool FrameSource::begin_at(const TimelineOrigin& origin, Nanoseconds time) {
  assume_continuous();
  given_origin_ = origin;
  entry_time_ = origin.zero + time;
  find_video_start();
  timing_.frame_rate = av_div_q(origin.frame_rate, scan_converter_.rate_factor());
  clock_.set_rate(timing_.frame_rate);
  if (frames_.empty() && entry_time_ > video_end_) skip_to(entry_time_ + rounding_tolerance(timing_));
  await_frames(1);
  return !frames_.empty();
}

/// Decodes the input's very first frame, even for a job that starts later. That frame determines time zero, and may
/// carry metadata that no later frame repeats.
void FrameSource::find_video_start() {
  while (!window_ && !video_finished_) advance();
}

void FrameSource::await_frames(std::size_t count) {
  while (frames_.size() < count && !video_finished_) advance();
}

void FrameSource::warn_of_assumed_rate() {
  if (input_.frame_rate || !demux::is_bare_stream(demuxer().container()) || decoder_.knows_frame_rate()) return;
  await_frames(2);
  if (frames_.size() < 2) return;
  context_.warnings.add(
      fmt::format("The input states no frame rate, so {:.5g} frames a second were assumed. If it plays at the wrong "
                  "speed, set input.frame_rate.",
                  av_q2d(timing_.frame_rate)));
}

void FrameSource::measure_frame_rate() {
  constexpr std::size_t kFramesMeasured = 5;
  if (input_.deinterlace == config::Deinterlace::telecine) return;
  std::vector<Nanoseconds> times;
  for (std::size_t i = 0; times.size() < kFramesMeasured; ++i) {
    await_frames(i + 1);
    if (i == frames_.size() || clock_.repaired() > 0) return;
    if (role_of(*frames_[i].frame) == FrameRole::original) times.push_back(frames_[i].frame->pts);
  }
  const Nanoseconds period = (times.back() - times.front()) / (std::ssize(times) - 1);
  if (std::abs(period - period_of(timing_.frame_rate)) < period / 20) return;
  timing_.frame_rate = demux::rate_for_period(std::max<Nanoseconds>(period, 1));
  clock_.set_rate(timing_.frame_rate);
}

void FrameSource::skip_to(Nanoseconds time) {
  if (video_finished_ || demuxer().is_retimed()) return;
  const bool may_seek = clock_.repaired() == 0 && (known_continuous_ || !demuxer().prefers_sequential_read());
  if (may_seek && packets_.seek(video_start_, time)) {
    restart_decoder();
    clock_ = timeline::FrameClock(timing_.frame_rate);
  }
  packets_.skip_video_before(time);
}

void FrameSource::restart_decoder() {
  decoder_.restart();
  if (window_) window_->forget_earlier();
}

Interval FrameSource::span() const {
  return window_ ? Interval{window_->zero(), window_->end() - window_->start()} : Interval{};
}

std::optional<Nanoseconds> FrameSource::declared_end(bool with_audio) const {
  const std::optional<Nanoseconds> length = demuxer().length();
  if (!length) return std::nullopt;
  const bool is_video_duration = demuxer().video().duration > 0;
  // The duration of a whole file may be that of its subtitles, so the video's own end is better.
  const Nanoseconds video_end = demux::declared_video_end(demuxer().container(), demuxer().video())
                                    .value_or((is_video_duration ? video_start_ : origin_) + *length);
  return with_audio ? std::max(video_end, demux::declared_audio_end(demuxer().container()).value_or(video_end))
                    : video_end;
}

void FrameSource::limit_duration() {
  DurationLimit& limit = packets_.limit();
  limit.enforce(span(), context_.options.max_duration_seconds);
  // A header describes the video as it was before `input.frame_rate` retimed it.
  const Nanoseconds declared = demuxer().is_retimed() ? video_start_ + demuxer().length().value_or(0)
                                                      : declared_end(has_audio()).value_or(origin_);
  const Nanoseconds estimated = origin_ + from_ticks(demuxer().container().duration, kMicrosecondBase).value_or(0);
  if (!limit.allows(std::max(declared, estimated)) && !packets_.read_ahead()) limit.check_declared(declared);
}

std::optional<FrameSource::Item> FrameSource::next() {
  while (frames_.empty() && !video_finished_ && !packets_.is_full()) advance();
  if (!frames_.empty()) {
    const AVFrame& last = *frames_.back().frame;
    packets_.limit().record(span().start + last.pts + duration_of(last));
  }
  queue_filler();
  if (PacketPtr packet = packets_.read_track(frames_.empty() ? kForever : frames_.front().frame->pts)) return packet;
  std::optional<VideoFrame> video = take_frame();
  if (!video) return std::nullopt;
  if (gap_filler_ && role_of(*video->frame) != FrameRole::filler) gap_filler_->note(*video);
  context_.progress.frame_read(fraction_at(video->frame->pts + duration_of(*video->frame)));
  return std::move(*video);
}

void FrameSource::queue_filler() {
  if (!gap_filler_ || (frames_.empty() ? !video_finished_ : role_of(*frames_.front().frame) == FrameRole::filler)) {
    return;
  }
  const Nanoseconds audio_end = given_origin_ ? given_origin_->audio_end : packets_.ends().audio - span().start;
  const Nanoseconds end = std::min(audio_end, window_ ? window_->end() - window_->zero() : 0);
  if (frames_.empty()) packets_.limit().record(span().start + end);
  std::optional<VideoFrame> filler =
      frames_.empty() ? gap_filler_->fill_tail(end) : gap_filler_->fill_before(frames_.front());
  if (filler) frames_.push_front(std::move(*filler));
}

std::optional<VideoFrame> FrameSource::take_frame() {
  if (frames_.empty()) return std::nullopt;
  VideoFrame video = std::move(frames_.front());
  frames_.pop_front();
  return video;
}

void FrameSource::feed(const AVPacket* packet) {
  decode(packet);
  if (packet == nullptr) finish_video();
}

void FrameSource::advance() {
  const PacketPtr packet = packets_.read_video();
  if (packets_.take_discontinuity()) restart_decoder();
  if (!packet && packets_.reached_end_of_input()) return feed(nullptr);
  if (packet) decode(packet.get());
  if (window_ && window_->passed()) finish_video();
}

void FrameSource::decode(const AVPacket* packet) {
  if (video_finished_) return;
  throw_if_stopped(context_.stop);
  if (packet != nullptr && (packet->flags & AV_PKT_FLAG_DISCARD) == 0) {
    max_sent_dts_ = std::max(max_sent_dts_, packet->dts);
  }
  decoder_.send(packet);
  for (FramePtr frame = decoder_.receive(); frame;) {
    FramePtr next = decoder_.receive();
    if (packet == nullptr && !next) hold_last_frame(*frame);
    stamp_frame(std::exchange(frame, std::move(next)));
  }
}

void FrameSource::hold_last_frame(AVFrame& frame) const {
  const std::optional<Nanoseconds> end = demuxer().video_held_until();
  if (end && frame.best_effort_timestamp != AV_NOPTS_VALUE) set_duration(frame, *end - frame.best_effort_timestamp);
}

Interval FrameSource::count_frame() {
  const AVStream& video = demuxer().video();
  return clock_.next(window_ ? std::nullopt : from_ticks(video.start_time, video.time_base), 0);
}

Interval FrameSource::time_frame(const AVFrame& frame) {
  std::optional<Nanoseconds> timestamp = from_ticks(frame.best_effort_timestamp, kNanosecondBase);
  if (timestamp && !window_) {
    reordering_lag_ = std::min(reordering_lag(demuxer().container(), demuxer().video(), timing_),
                               std::max<Nanoseconds>(*timestamp, 0));
  }
  if (timestamp) *timestamp -= reordering_lag_;
  return clock_.next(timestamp, plausible_duration(frame, timing_));
}

void FrameSource::stamp_frame(FramePtr frame) {
  const Interval time = demuxer().is_retimed() ? count_frame() : time_frame(*frame);
  frame->pts = time.start;
  set_duration(*frame, time.duration);
  video_end_ = time.end();
  metadata_.observe(*frame);

  if (!window_) {
    video_start_ = time.start;
    origin_ =
        timeline::find_origin(video_start_, audio_start(demuxer().container(), video_start_, packets_.ends().audio));
    const auto length = input_.duration_seconds ? std::optional(from_seconds(*input_.duration_seconds)) : std::nullopt;
    window_.emplace(origin_ + from_seconds(input_.start_seconds), length, rounding_tolerance(timing_),
                    packets_.has_audio());
    if (given_origin_) window_->enter(given_origin_->zero, entry_time_);
    packets_.set_range({window_->start(), window_->end()});
    if (!is_supported(frame->colorspace)) {
      context_.warnings.add("The input's colour matrix is not supported, so its colours are only approximate.");
    }
  }
  window_->push(std::move(frame));
  collect_frames();
}

void FrameSource::collect_frames() {
  const auto turn = context_.budget.lock_core();
  while (FramePtr frame = window_ ? window_->pop() : nullptr) {
    VideoFrame video = metadata_.describe(std::move(frame));
    scan_converter_.push(window_ && window_->precedes_video() ? timeline::black_frame_like(video) : std::move(video));
  }
  if (video_finished_) scan_converter_.flush();
  while (std::optional<VideoFrame> video = scan_converter_.pop()) frames_.push_back(std::move(*video));
}

void FrameSource::finish_video() {
  video_finished_ = true;
  packets_.end_video();
  if (window_) window_->finish(packets_.ends().audio);
  collect_frames();
}

std::optional<double> FrameSource::fraction_at(Nanoseconds time) const {
  const Interval wanted = span();
  Nanoseconds total = wanted.duration;
  if (const auto length = demuxer().length()) {
    const Nanoseconds audio_end =
        gap_filler_ ? demux::declared_audio_end(demuxer().container()).value_or(0) : -kForever;
    total = std::min(total, std::max(video_start_ + *length, audio_end) - wanted.start);
  } else if (const auto fraction_read = demuxer().fraction_read(); fraction_read > 0) {
    // Assume that the rest of the input has the same bit rate as the part that was read.
    const double estimated_seconds = to_seconds(video_end_ - origin_) / fraction_read.value_or(1);
    total = std::min(total, origin_ + from_seconds(estimated_seconds) - wanted.start);
  } else if (!input_.duration_seconds) {
    return std::nullopt;
  }
  return total > time ? static_cast<double>(time) / total : 1;
}

InputDiagnostics FrameSource::diagnostics() const {
  const bool wanted_more = window_ && !window_->passed() && !packets_.video_passed_range();
  InputDiagnostics diagnostics{
      .frames_before_keyframe = decoder_.packets_before_keyframe(),
      .damaged_places = demuxer().damaged_places(),
      .damaged_packets = decoder_.damaged_packets(),
      .jumps = demuxer().jumps(),
      .repaired_times = clock_.repaired(),
      .video_end_ns = video_end_ - origin_,
      .undecodable_to_the_end =
          wanted_more && video_finished_ &&
          demux::is_clearly_short(video_end_ - origin_, max_sent_dts_ - origin_, demuxer().video()),
      .video_replaced = wanted_more && demuxer().video_was_replaced(),
      .truncated = demuxer().truncated()};
  const std::optional<Nanoseconds> declared = demux::declared_video_end(demuxer().container(), demuxer().video());
  const bool comparable =
      wanted_more && packets_.reached_end_of_input() && diagnostics.jumps == 0 && !demuxer().is_retimed();
  if (declared && comparable && demux::is_clearly_short(packets_.ends().video, *declared, demuxer().video())) {
    diagnostics.declared_end_ns = *declared - origin_;
  }
  for (const auto& late_stream : demuxer().late_streams()) {
    diagnostics.late_streams_ns[late_stream.first] = late_stream.second - origin_;
  }
  return diagnostics;
}

void FrameSource::throw_no_frames() const {
  if (!window_) {
    demux::throw_if_unsupported(demuxer().container());
    throw Error(kUndecodable,
                fmt::format("No frame of the input's {} video could be decoded. The file is damaged, truncated or "
                            "encrypted.",
                            avcodec_get_name(demuxer().video().codecpar->codec_id)),
                kInputPointer);
  }
  if (window_->passed()) {
    throw Error(kEmptyRange, "No frame begins within input.duration of input.start. Make the duration longer.",
                "/input/duration");
  }
  throw Error(kEmptyRange,
              fmt::format("input.start is {} s, but the input ends at {:.2f} s. Start earlier.", input_.start_seconds,
                          to_seconds(std::max(video_end_, packets_.ends().audio) - origin_)),
              "/input/start");
}

}  // namespace stretchd::pipeline::input
