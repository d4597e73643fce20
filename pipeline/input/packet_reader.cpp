#include "pipeline/input/packet_reader.hpp"

#include <algorithm>

namespace stretchd::pipeline::input {
namespace {

/// An audio decoder needs some packets from before the start.
constexpr Nanoseconds kAudioPreroll = 500 * kMillisecond;
/// How far before the start to look for a subtitle that is still on screen at the start.
constexpr Nanoseconds kSubtitlePreroll = 120 * kSecond;
/// Audio is assumed to be stored within this distance of the video that has the same time.
constexpr Nanoseconds kMaxInterleaveDelta = 5 * kSecond;
/// A frame is assumed to be presented within this long of its decoding time.
constexpr Nanoseconds kMaxReorderDelay = 500 * kMillisecond;
/// The limit on the packets of other streams that are queued while waiting for the first video frame.
constexpr std::size_t kMaxWaitingBytes = 64 << 20;

/// How long before the start a stream's packets are still needed. Some subtitles stay on screen until a later packet
/// clears them.
Nanoseconds preroll_of(AVCodecID codec) {
  const bool open_ended =
      codec == AV_CODEC_ID_EIA_608 || codec == AV_CODEC_ID_HDMV_PGS_SUBTITLE || codec == AV_CODEC_ID_DVB_SUBTITLE;
  return open_ended ? kSubtitlePreroll : kAudioPreroll;
}

}  // namespace

PacketReader::PacketReader(const config::Input& input, RunContext& context)
    : warnings_(context.warnings), demuxer_(input, context) {}

const AVCodecParameters& PacketReader::parameters_of_stream(int stream) const {
  return *demuxer_.container().streams[stream]->codecpar;
}

void PacketReader::select(std::vector<int> streams) {
  selected_ = std::move(streams);
  unfinished_audio_ = selected_;
  std::erase_if(unfinished_audio_,
                [&](int stream) { return parameters_of_stream(stream).codec_type != AVMEDIA_TYPE_AUDIO; });
}

bool PacketReader::seek(Nanoseconds first_frame, Nanoseconds time) {
  const bool has_subtitles = std::ranges::any_of(
      selected_, [&](int stream) { return parameters_of_stream(stream).codec_type == AVMEDIA_TYPE_SUBTITLE; });
  if (!demuxer_.seek(first_frame, time - (has_subtitles ? kSubtitlePreroll : 0))) return false;
  others_.clear();
  other_bytes_ = 0;
  return true;
}

bool PacketReader::ended() const { return input_ended_ || (video_ended_ && (!awaits_audio() || far_past_range_)); }

void PacketReader::read() {
  PacketPtr packet = demuxer_.read();
  if (!packet) {
    preroll_filter_.finish();
    input_ended_ = true;
    return;
  }
  far_past_range_ = range_ && packet->pts > range_->end + kMaxInterleaveDelta;
  if (packet->stream_index == demuxer_.video().index) {
    take_video(std::move(packet));
  } else if (std::ranges::count(selected_, packet->stream_index) != 0) {
    take_other(std::move(packet));
  }
}

void PacketReader::take_video(PacketPtr packet) {
  if (video_ended_) return;
  if (watcher_) watcher_(*packet);
  if (keeps_video_) {
    if (preroll_filter_.push(std::move(packet))) discontinuity_ = true;
    return;
  }
  const Nanoseconds time = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
  video_ended_ = video_passed_range_ = range_ && time > range_->end + kMaxReorderDelay;
}

void PacketReader::take_other(PacketPtr packet) {
  if (range_ && packet->pts != AV_NOPTS_VALUE) {
    const Nanoseconds preroll = preroll_of(parameters_of_stream(packet->stream_index).codec_id);
    if (packet->pts + packet->duration < range_->start - preroll) return;
    if (packet->pts >= range_->end) std::erase(unfinished_audio_, packet->stream_index);
  }
  other_bytes_ += packet->size;
  others_.push_back(std::move(packet));
  for (; other_bytes_ > kMaxWaitingBytes; others_.pop_front()) {
    other_bytes_ -= others_.front()->size;
    warnings_.add("The video begins so long after the audio that the earliest audio was dropped.");
  }
}

PacketPtr PacketReader::pop_other() {
  if (others_.empty()) return nullptr;
  PacketPtr packet = std::move(others_.front());
  others_.pop_front();
  other_bytes_ -= packet->size;
  for (std::int64_t* time : {&packet->pts, &packet->dts}) {
    if (*time != AV_NOPTS_VALUE) *time -= zero_;
  }
  return packet;
}

PacketPtr PacketReader::read_other() {
  keeps_video_ = false;
  while (others_.empty() && !ended()) read();
  return pop_other();
}

}  // namespace stretchd::pipeline::input
