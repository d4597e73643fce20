#include "pipeline/input/packet_reader.hpp"

#include <algorithm>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::input {
namespace {

/// An audio decoder needs some packets from before the start.
constexpr Nanoseconds kAudioPreroll = 500 * kMillisecond;
/// How far before the start to look for a subtitle that is still on screen at the start.
constexpr Nanoseconds kSubtitlePreroll = 120 * kSecond;
/// A frame is assumed to be presented within this long of its decoding time.
constexpr Nanoseconds kMaxReorderDelay = 500 * kMillisecond;
// How far to read for audio that is missing. It may have ended, or only be stored late. A pipe or a stream may arrive
// in real time, so there the limit is the time, and elsewhere the bytes.
constexpr std::int64_t kMaxReadAheadBytes = 64 << 20;
constexpr Nanoseconds kMaxReadAheadTime = 10 * kSecond;
/// FFmpeg gives a subtitle that lasts until the next one a duration of 2^32 - 1 milliseconds.
constexpr Nanoseconds kOpenEndedCue = 4'294'967 * kSecond;

/// How long before the start a stream's packets are still needed. Some subtitles stay on screen until a later packet
/// clears them.
Nanoseconds preroll_of(AVCodecID codec) {
  const bool open_ended =
      codec == AV_CODEC_ID_EIA_608 || codec == AV_CODEC_ID_HDMV_PGS_SUBTITLE || codec == AV_CODEC_ID_DVB_SUBTITLE;
  return open_ended ? kSubtitlePreroll : kAudioPreroll;
}

}  // namespace

PacketReader::PacketReader(const config::Input& input, RunContext& context, bool finds_late_tracks,
                           std::shared_ptr<demux::ProbedInput> earlier)
    : input_(input),
      context_(context),
      finds_late_tracks_(finds_late_tracks),
      demuxer_(input, context, finds_late_tracks, std::move(earlier)) {}

const AVCodecParameters& PacketReader::parameters_of_stream(int stream) const {
  return *demuxer_.container().streams[stream]->codecpar;
}

void PacketReader::select(const std::vector<int>& streams) {
  for (const int stream : streams) {
    const AVMediaType type = parameters_of_stream(stream).codec_type;
    tracks_.add_stream(stream, type == AVMEDIA_TYPE_AUDIO);
    has_audio_ = has_audio_ || type == AVMEDIA_TYPE_AUDIO;
    has_subtitles_ = has_subtitles_ || type == AVMEDIA_TYPE_SUBTITLE;
  }
}

void PacketReader::set_range(TimeRange range) {
  range_ = range;
  tracks_.drop_unless([this](const AVPacket& packet) { return is_in_range(packet); });
}

bool PacketReader::is_in_range(const AVPacket& packet) const {
  if (!range_ || packet.pts == AV_NOPTS_VALUE) return true;
  const Nanoseconds preroll = preroll_of(parameters_of_stream(packet.stream_index).codec_id);
  return packet.pts + packet.duration >= range_->start - preroll && packet.pts < range_->end + kAudioPreroll;
}

bool PacketReader::seek(Nanoseconds first_frame, Nanoseconds time) {
  if (has_audio_ && demuxer_.counts_audio()) return false;
  if (!demuxer_.seek(first_frame, time - (has_subtitles_ ? kSubtitlePreroll : 0))) return false;
  if (!second_demuxer_) tracks_.clear();
  main_ = {};
  // An MP4 file has an index for each stream, so its seeks miss nothing.
  may_have_skipped_audio_ = demuxer_.is_rereadable() && !is_format(demuxer_.container(), "mov");
  return true;
}

PacketPtr PacketReader::read_from(demux::Demuxer& demuxer, Progress& progress) {
  PacketPtr packet = demuxer.read();
  progress.ended = !packet;
  if (!packet) return nullptr;
  ++progress.packets;
  progress.bytes += packet->size;
  if (const Nanoseconds time = std::max(packet->pts, packet->dts); time != AV_NOPTS_VALUE) progress.time = time;
  if (range_ && progress.time > range_->end) progress.bytes_past_range += packet->size;
  const bool hidden = (packet->flags & AV_PKT_FLAG_DISCARD) != 0;
  const Nanoseconds end = hidden ? -kForever : progress.time + packet->duration;
  const int stream = packet->stream_index;
  const AVMediaType type = demuxer.container().streams[stream]->codecpar->codec_type;
  const bool is_video = stream == demuxer.video().index;
  if (is_video) ends_.video = std::max(ends_.video, end);
  if (type == AVMEDIA_TYPE_AUDIO) ends_.audio = std::max(ends_.audio, end);
  const bool open_ended = type == AVMEDIA_TYPE_SUBTITLE && packet->duration >= kOpenEndedCue;
  if (is_video || tracks_.has_stream(stream)) limit_.record(open_ended ? progress.time : end);
  return packet;
}

void PacketReader::read_main() {
  PacketPtr packet = read_from(demuxer_, main_);
  if (!packet) {
    ends_.video = demuxer_.video_held_until().value_or(ends_.video);
    limit_.record(ends_.video);
    return video_.finish();
  }
  const int stream = packet->stream_index;
  if (stream == demuxer_.video().index) return take_video(std::move(packet));
  if (second_demuxer_ || !tracks_.has_stream(stream)) return;
  const bool begins_late = range_ && !tracks_.has_seen(stream) && packet->pts > range_->start &&
                           parameters_of_stream(stream).codec_type == AVMEDIA_TYPE_AUDIO;
  if (may_have_skipped_audio_ && begins_late) return open_second();
  take_track(std::move(packet));
}

void PacketReader::read_second() {
  PacketPtr packet = read_from(*second_demuxer_, second_);
  if (packet && tracks_.has_stream(packet->stream_index) && tracks_.is_new(*packet)) take_track(std::move(packet));
}

void PacketReader::open_second() {
  second_demuxer_ = std::make_unique<demux::Demuxer>(input_, context_, finds_late_tracks_);
}

void PacketReader::take_video(PacketPtr packet) {
  if (video_ended_) return;
  if (watcher_) watcher_(*packet);
  if (keeps_video_) {
    if (video_.push(std::move(packet))) discontinuity_ = true;
    return;
  }
  const Nanoseconds time = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
  video_ended_ = video_passed_range_ = range_ && time > range_->end + kMaxReorderDelay;
}

void PacketReader::take_track(PacketPtr packet) {
  if (av_packet_get_side_data(packet.get(), AV_PKT_DATA_ENCRYPTION_INFO, nullptr) != nullptr) {
    throw demux::encrypted_error();
  }
  const bool wanted = is_in_range(*packet);
  tracks_.push(std::move(packet), wanted);
}

PacketPtr PacketReader::read_video() {
  if (PacketPtr packet = video_.pop()) return packet;
  if (!main_.ended) read_main();
  if (tracks_.is_full() && !second_demuxer_ && demuxer_.is_rereadable()) open_second();
  while (is_full() && !zero_) {
    tracks_.pop();
    context_.warnings.add(
        "The video begins so long after the audio that the earliest audio was dropped. Give the input as a file, not a "
        "pipe.");
  }
  return video_.pop();
}

/// Whether a track packet that is due by `time`, on the input's clock, may not have been read yet.
bool PacketReader::lacks_tracks(Nanoseconds time) const {
  const std::optional<Nanoseconds> earliest = tracks_.earliest();
  const Nanoseconds range_end = range_ ? range_->end : kForever;
  if (!earliest && time >= kForever && (second_demuxer_ ? second_.time < range_end : !video_ended_)) return true;
  // The main demuxer will come to slightly late audio anyway, as it reads on for the video.
  const Nanoseconds needed = std::min(time, earliest.value_or(kForever)) - (second_demuxer_ ? 0 : kMaxAudioLag);
  return tracks_.audio_reached() < std::min(needed, range_end);
}

bool PacketReader::can_read_ahead(Nanoseconds time) const {
  const Progress& progress = second_demuxer_ ? second_ : main_;
  if (progress.ended || tracks_.is_full()) return false;
  const bool holds_video = !second_demuxer_ && keeps_video_ && !video_ended_;
  if (holds_video && video_.held_bytes() >= kMaxReadAheadBytes) return false;
  const bool just_past_range = !range_ || progress.time < range_->end + kMaxAudioLag;
  if (demuxer_.is_rereadable()) return just_past_range || progress.bytes_past_range < kMaxReadAheadBytes;
  return progress.time < std::min(time, range_ ? range_->end : kForever) + kMaxReadAheadTime;
}

PacketPtr PacketReader::read_track(Nanoseconds time) {
  const Nanoseconds zero = zero_.value_or(0);
  const Nanoseconds due = time < kForever ? time + zero : kForever;
  while (lacks_tracks(due)) {
    if (can_read_ahead(due)) {
      second_demuxer_ ? read_second() : read_main();
    } else if (may_have_skipped_audio_ && !second_demuxer_ && tracks_.audio_reached() == -kForever) {
      open_second();
    } else {
      break;
    }
  }
  if (limit_.has_long_gaps()) read_ahead();
  PacketPtr packet = tracks_.earliest() <= due ? tracks_.pop() : nullptr;
  if (!packet) return nullptr;
  for (std::int64_t* timestamp : {&packet->pts, &packet->dts}) {
    if (*timestamp != AV_NOPTS_VALUE) *timestamp -= zero;
  }
  return packet;
}

bool PacketReader::read_ahead() {
  constexpr std::int64_t kMaxBytes = 32 << 20;
  constexpr std::int64_t kMaxPackets = 100'000;
  const Progress before = main_;
  while (!main_.ended && !video_ended_ && !tracks_.is_full() && main_.bytes < before.bytes + kMaxBytes &&
         main_.packets < before.packets + kMaxPackets) {
    read_main();
  }
  limit_.forget_gaps();
  return main_.ended;
}

void PacketReader::skip_to_end() {
  discard_video();
  may_have_skipped_audio_ = false;
  while (!main_.ended && !video_ended_) {
    read_main();
    tracks_.pop();
  }
}

}  // namespace stretchd::pipeline::input
