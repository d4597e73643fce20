#include "pipeline/input/demux/demuxer.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/input/demux/declared_length.hpp"
#include "pipeline/input/demux/late_audio.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/input/demux/stream_discovery.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// A demuxer that fails this often in a row is not going to recover.
constexpr int kMaxFailuresInARow = 1000;

}  // namespace

Demuxer::Demuxer(const config::Input& input, RunContext& context)
    : raw_(input.raw),
      context_(context),
      source_(input.url, context.options.access, context.stop, choose_demuxer(input, context.options.max_pixels)),
      video_index_(find_video(source_, context.options.max_pixels)),
      splicer_(may_be_discontinuous(container()), context.live),
      length_(declared_length(container(), video())) {
  if (const std::optional<std::int64_t> bytes = bytes_to_late_audio(container())) {
    DemuxerChoice choice = choose_demuxer(input, context.options.max_pixels);
    if (*bytes > 0) choice.options.emplace("scan_all_pmts", "1");  // The audio may not be listed at first.
    InputContainer reopened(input.url, context.options.access, context.stop, choice);
    source_.swap(reopened);
    video_index_ = find_video_probing(source_, *bytes, context.options.max_pixels);
  }
  initial_stream_count_ = static_cast<int>(container().nb_streams);
  for (AVStream* stream : streams_of(container())) {
    // In a transport stream, another video stream may replace the main one.
    const bool other_video = is_other_video(*stream) && !is_format(container(), "mpegts");
    if (other_video || !is_in_same_program(container(), stream->index, video_index_)) stream->discard = AVDISCARD_ALL;
  }
  if (RawVideoReader::reads(container())) prepare_raw_video();
  can_reopen_ = !input.live && !input.listen && storage::storage_for(input.url, context.options.access)->can_reread();
}

bool Demuxer::is_other_video(const AVStream& stream) const {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && stream.index != video_index_;
}

void Demuxer::record_packet(const AVPacket& packet, const AVStream& stream) {
  if (stream.index == video_index_) {
    last_video_byte_ = std::max(last_video_byte_, packet.pos);
    ++video_packets_;
  }
  if (is_other_video(stream) && packet.pos >= 0) other_video_starts_.try_emplace(stream.index, packet.pos);
  const AVMediaType type = stream.codecpar->codec_type;
  if (stream.index >= initial_stream_count_ && (type == AVMEDIA_TYPE_AUDIO || type == AVMEDIA_TYPE_SUBTITLE)) {
    late_streams_.try_emplace(stream.index, reached_);
  }
}

bool Demuxer::video_was_replaced() const {
  return std::any_of(other_video_starts_.begin(), other_video_starts_.end(),
                     [&](const auto& start) { return start.second > last_video_byte_; });
}

void Demuxer::prepare_raw_video() {
  const RawVideoReader& reader = raw_reader_.emplace(container());
  video().avg_frame_rate = video().r_frame_rate = av_inv_q(video().time_base);
  const std::optional<std::int64_t> size = source_.size_bytes();
  length_ = size ? from_ticks(reader.frames_in(*size), video().time_base) : std::nullopt;
  if (raw_ && size && *size % reader.frame_bytes() != 0) throw raw_size_error(*raw_, *size, reader.frame_bytes());
}

bool Demuxer::read_next_packet(AVPacket& packet) {
  const int errors = demuxer_error_count();
  for (int failures = 0; failures < kMaxFailuresInARow; ++failures) {
    throw_if_stopped(context_.stop);
    const int result = raw_reader_ ? raw_reader_->read(packet) : av_read_frame(&container(), &packet);
    const bool had_errors = failures > 0 || demuxer_error_count() != errors;
    if (result >= 0) {
      damaged_places_ += had_errors ? 1 : 0;
      return true;
    }
    source_.throw_if_failed();
    if (result == AVERROR(ENOMEM)) must(result);
    if (result == AVERROR_EOF || (container().pb != nullptr && container().pb->eof_reached != 0)) {
      record_end(had_errors || last_was_corrupt_);
      return false;
    }
  }
  record_end(true);
  return false;
}

void Demuxer::record_end(bool abrupt) {
  if (!raw_reader_) {
    // After a jump has been closed, the end time cannot be compared with the length in the header.
    truncated_ = abrupt || is_truncated(container(), video(), source_.size_bytes(), jumps() > 0 ? kForever : reached_);
    // libav silently skips a damaged part of an AVI file, so compare the packet count with the index.
    const bool all_indexed = is_format(container(), "avi") && !has_seeked_ && !truncated_;
    const std::int64_t missing = avformat_index_get_entries_count(&video()) - video_packets_;
    if (all_indexed && missing > damaged_places_) damaged_places_ = static_cast<int>(missing);
    return;
  }
  truncated_ = raw_reader_->truncated();
  if (raw_ && truncated_) throw raw_size_error(*raw_, avio_tell(container().pb), raw_reader_->frame_bytes());
}

/// Ogg has a timestamp only at the end of each page. libav counts backward from there, and goes too far if the page
/// holds empty packets. Audio packets in Ogg never overlap, so each must begin no earlier than the last one ended.
void Demuxer::restamp_ogg_audio(AVPacket& packet, const AVStream& stream) {
  const std::int64_t jitter = to_ticks(100 * kMillisecond, stream.time_base);
  const std::int64_t start = stream.start_time != AV_NOPTS_VALUE ? stream.start_time : 0;
  const auto [entry, first] = ogg_audio_ends_.try_emplace(stream.index, start);
  std::int64_t& end = entry->second;
  const bool trusted = packet.pts != AV_NOPTS_VALUE && packet.pts > av_sat_add64(end, first ? -jitter : 0);
  packet.pts = packet.dts = trusted ? packet.pts : end;
  end = av_sat_add64(packet.pts, packet.duration);
}

PacketPtr Demuxer::read() {
  PacketPtr packet = make_packet();
  for (; read_next_packet(*packet); av_packet_unref(packet.get())) {
    context_.progress.heartbeat();
    const AVStream& stream = *container().streams[packet->stream_index];
    // In AVI and Ogg an empty packet repeats the last frame, but a decoder would take it for the end of the stream.
    if (stream.discard == AVDISCARD_ALL || packet->size == 0) continue;
    record_packet(*packet, stream);
    if (is_other_video(stream)) continue;
    const bool audio = stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
    if (audio && is_format(container(), "ogg")) restamp_ogg_audio(*packet, stream);
    const bool continuous = audio || stream.index == video_index_;
    splicer_.splice(*packet, {stream.time_base, stream.pts_wrap_bits, continuous});
    reached_ = std::max(reached_, std::max(packet->pts, packet->dts) + packet->duration);
    furthest_byte_ = std::max(furthest_byte_, packet->pos + packet->size);
    last_was_corrupt_ = (packet->flags & AV_PKT_FLAG_CORRUPT) != 0;
    return packet;
  }
  return nullptr;
}

bool Demuxer::seek(Nanoseconds first_frame, Nanoseconds target) {
  const bool moved = raw_reader_ ? source_.size_bytes() && raw_reader_->seek(to_ticks(target, video().time_base) - 1)
                                 : seek_before(container(), video_index_, first_frame, target);
  source_.throw_if_failed();
  has_seeked_ = has_seeked_ || moved;
  if (moved) splicer_ = timeline::Splicer(may_be_discontinuous(container()));
  return moved;
}

bool Demuxer::prefers_sequential_read() const {
  constexpr std::int64_t kMaxBytes = 64 << 20;
  return may_be_discontinuous(container()) && !is_format(container(), "hls") &&
         source_.size_bytes().value_or(0) <= kMaxBytes;
}

std::optional<double> Demuxer::fraction_read() const {
  const std::int64_t size = source_.size_bytes().value_or(0);
  if (size <= 0) return std::nullopt;
  return static_cast<double>(furthest_byte_) / size;
}

}  // namespace stretchd::pipeline::input::demux
