#include "pipeline/input/demux/demuxer.hpp"

#include <new>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/input/demux/declared_length.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/input/demux/stream_discovery.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// A demuxer that fails this often in a row is not going to recover.
constexpr int kMaxFailuresInARow = 1000;

/// Whether the container stores no decoding times, so that libav guesses them, although the codec may reorder frames.
bool has_guessed_dts(const AVFormatContext& input, const AVStream& stream) {
  const AVCodecDescriptor* codec = avcodec_descriptor_get(stream.codecpar->codec_id);
  return codec != nullptr && (codec->props & AV_CODEC_PROP_REORDER) != 0 &&
         (is_format(input, "matroska") || is_format(input, "nut"));
}

}  // namespace

Error encrypted_error() {
  return {kUndecodable, "The input is encrypted (DRM), and cannot be read. Use an unprotected copy.", kInputPointer};
}

Demuxer::Demuxer(const config::Input& input, RunContext& context, bool finds_late_tracks,
                 std::shared_ptr<ProbedInput> earlier)
    : raw_(input.raw),
      context_(context),
      probed_(earlier && earlier->rewind() ? std::move(earlier)
                                           : std::make_shared<ProbedInput>(input, context, finds_late_tracks)),
      source_(probed_->source()),
      video_index_(probed_->video_index()),
      timing_(timing_of(container(), video())),
      retimed_(input.frame_rate && !RawVideoReader::reads(container())),
      repair_(container(), video_index_,
              retimed_ ? std::optional(to_rational(input.frame_rate.value_or(gpu::Ratio()))) : std::nullopt),
      splicer_(may_be_discontinuous(container()), context.live),
      length_(declared_length(container(), video())) {
  if (details().encrypted_streams.contains(video_index_)) throw encrypted_error();
  if (retimed_ && input.frame_rate) {
    const AVRational rate = to_rational(*input.frame_rate);
    if (length_) length_ = from_ticks(to_ticks(*length_, av_inv_q(timing_.frame_rate)), av_inv_q(rate));
    timing_ = {av_inv_q(rate), rate};
  }
  initial_stream_count_ = static_cast<int>(container().nb_streams);
  for (AVStream* stream : streams_of(container())) {
    // In a transport stream, another video stream may replace the main one.
    const bool other_video = is_other_video(*stream) && !is_format(container(), "mpegts");
    if (other_video || !is_in_same_program(container(), stream->index, video_index_)) stream->discard = AVDISCARD_ALL;
  }
  if (RawVideoReader::reads(container())) prepare_raw_video(input);
  can_reopen_ = !input.live && !input.listen && storage::storage_for(input.url, context.options.access)->can_reread();
}

bool Demuxer::is_other_video(const AVStream& stream) const {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && stream.index != video_index_;
}

void Demuxer::record_packet(const AVPacket& packet, const AVStream& stream) {
  if (stream.index == video_index_) {
    probed_->note_video_packet(packet);
    last_video_byte_ = std::max(last_video_byte_, packet.pos);
    ++video_packets_;
  }
  if (is_other_video(stream) && packet.pos >= 0) other_video_starts_.try_emplace(stream.index, packet.pos);
  const AVMediaType type = stream.codecpar->codec_type;
  if (stream.index >= initial_stream_count_ && (type == AVMEDIA_TYPE_AUDIO || type == AVMEDIA_TYPE_SUBTITLE)) {
    late_streams_.try_emplace(stream.index, reached_);
  }
}

std::optional<Nanoseconds> Demuxer::video_held_until() const {
  constexpr Nanoseconds kMinHold = 200 * kMillisecond;
  if (!is_format(container(), "mov") || retimed_ || truncated_) return std::nullopt;
  const int samples = avformat_index_get_entries_count(&video());
  const AVIndexEntry* last = avformat_index_get_entry(&video(), samples - 1);
  const bool read_all = last != nullptr && last->pos <= last_video_byte_ && samples >= video().nb_frames;
  const std::optional<Nanoseconds> end = declared_video_end(container(), video());
  return read_all && end > video_reached_ + kMinHold ? end : std::nullopt;
}

bool Demuxer::video_was_replaced() const {
  return std::any_of(other_video_starts_.begin(), other_video_starts_.end(),
                     [&](const auto& start) { return start.second > last_video_byte_; });
}

void Demuxer::prepare_raw_video(const config::Input& input) {
  const RawVideoReader& reader = raw_reader_.emplace(container());
  if (input.frame_rate) video().time_base = av_inv_q(to_rational(*input.frame_rate));
  timing_ = {video().time_base, av_inv_q(video().time_base)};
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
    if (result == AVERROR(ENOMEM) && is_memory_short()) throw std::bad_alloc();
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
    // After a jump or a retiming, the end time cannot be compared with the length in the header.
    truncated_ = abrupt || is_truncated(container(), video(), source_.size_bytes(),
                                        jumps() > 0 || retimed_ ? kForever : reached_);
    // libav silently skips a damaged part of an AVI file, so compare the packet count with the index.
    const bool all_indexed = is_format(container(), "avi") && !has_seeked_ && !truncated_;
    const std::int64_t missing = avformat_index_get_entries_count(&video()) - video_packets_;
    if (all_indexed && missing > damaged_places_) damaged_places_ = static_cast<int>(missing);
    return;
  }
  truncated_ = raw_reader_->truncated();
  if (raw_ && truncated_) throw raw_size_error(*raw_, avio_tell(container().pb), raw_reader_->frame_bytes());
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
    if (stream.index == video_index_ &&
        av_packet_get_side_data(packet.get(), AV_PKT_DATA_ENCRYPTION_INFO, nullptr) != nullptr) {
      throw encrypted_error();
    }
    repair_.repair(*packet);
    const bool continuous = audio || stream.index == video_index_;
    splicer_.splice(*packet,
                    {stream.time_base, stream.pts_wrap_bits, continuous, has_guessed_dts(container(), stream)});
    reached_ = std::max(reached_, std::max(packet->pts, packet->dts) + packet->duration);
    if (stream.index == video_index_) video_reached_ = std::max(video_reached_, packet->pts + packet->duration);
    furthest_byte_ = std::max(furthest_byte_, packet->pos + packet->size);
    last_was_corrupt_ = (packet->flags & AV_PKT_FLAG_CORRUPT) != 0;
    return packet;
  }
  return nullptr;
}

bool Demuxer::seek(Nanoseconds first_frame, Nanoseconds target) {
  if (retimed_) return false;
  const bool moved = raw_reader_ ? source_.size_bytes() && raw_reader_->seek(to_ticks(target, video().time_base) - 1)
                                 : seek_before(container(), video_index_, first_frame, target);
  source_.throw_if_failed();
  if (!moved) return false;
  has_seeked_ = true;
  splicer_ = timeline::Splicer(may_be_discontinuous(container()));
  repair_.restart();
  return true;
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
