#include "pipeline/analysis/bars/sampler.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/input/decode/frame_metadata.hpp"
#include "pipeline/input/decode/video_decoder.hpp"
#include "pipeline/input/demux/demuxer.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

// Decoding work is estimated in units of about one nanosecond of H.264 decoding.
constexpr double kWorkPerFrame = 100'000;
constexpr double kWorkPerCodedByte = 64;
constexpr double kMaxWorkPerPixel = 8;
/// The work budget for keyframes, which is where scenes begin. The frames that follow them have a separate budget of
/// the same size.
constexpr double kWorkBudget = 1.5e9;
/// A budget becomes available gradually across the span. This fraction of it may be spent in advance.
constexpr double kBudgetAdvance = 0.1;
/// Keyframes are sampled at this many evenly spaced positions even if that exceeds the budget.
constexpr int kMinSamplePositions = 24;

struct ReadLimits {
  std::int64_t max_sequential_bytes;  ///< A span of up to this size is read sequentially, and a larger one by seeking.
  int max_seeks;
};
constexpr ReadLimits kDiskLimits{512 << 20, 240};
constexpr ReadLimits kNetworkLimits{64 << 20, 48};
/// Reading stops at this multiple of `max_sequential_bytes`, in case seeks or size estimates turn out badly.
constexpr int kMaxReadFactor = 4;
/// Used to estimate the size of an input that has none, such as a playlist.
constexpr double kTypicalBytesPerSecond = 1e6;

// Sampling fails if it leaves a gap that exceeds both of these limits. Only the first applies if the input's length is
// unknown.
constexpr double kMaxGapFraction = 0.25;
constexpr Nanoseconds kMaxGapDuration = 15 * kSecond;

Nanoseconds decoding_time(const AVPacket& packet) { return packet.dts != AV_NOPTS_VALUE ? packet.dts : packet.pts; }

/// Chooses and decodes the sample frames. A position is a fraction of the span, from 0 to 1. A gap is a part of the
/// span from which no frame was decoded.
class Sampler {
 public:
  Sampler(const config::Input& input, Interval span, RunContext& context, BarDetector& detector)
      : context_(context),
        detector_(detector),
        span_(span),
        whole_input_(input.start_seconds == 0 && !input.duration_seconds),
        limits_(storage::parse_location(input.url).kind == storage::Location::Kind::network ? kNetworkLimits
                                                                                            : kDiskLimits),
        demuxer_(input, context),
        decoder_(demuxer_.video(), context),
        metadata_(demuxer_.details().video, input),
        video_start_(from_ticks(demuxer_.video().start_time, demuxer_.video().time_base).value_or(0)),
        input_length_(
            demuxer_.length().value_or(from_ticks(demuxer_.container().duration, kMicrosecondBase).value_or(0))),
        span_length_(video_start_ + input_length_ > span.start
                         ? std::min(span.duration, video_start_ + input_length_ - span.start)
                         : span.duration) {}

  bool run() {
    if (bytes_in_span() <= limits_.max_sequential_bytes) {
      sample_sequentially();
    } else {
      sample_by_seeking();
    }
    drain();
    position_ = 1;
    close_gap();
    const bool gaps_are_short = demuxer_.length() && longest_gap_ * span_length_ <= kMaxGapDuration;
    return detector_.is_final() || longest_gap_ <= kMaxGapFraction || gaps_are_short;
  }

 private:
  [[nodiscard]] std::int64_t size_bytes() const {
    return demuxer_.fraction_read() ? avio_size(demuxer_.container().pb) : 0;
  }

  [[nodiscard]] double bytes_in_span() const {
    if (size_bytes() <= 0) return to_seconds(span_length_) * kTypicalBytesPerSecond;
    const bool is_trimmed = !whole_input_ && span_length_ < input_length_;
    return size_bytes() * (is_trimmed ? static_cast<double>(span_length_) / input_length_ : 1);
  }

  /// Reads every packet, and decodes keyframes and the frames after them as far as the budgets allow.
  void sample_sequentially() {
    if (!whole_input_) demuxer_.seek(video_start_, span_.start);
    input::timeline::PrerollFilter preroll(whole_input_ ? std::nullopt : std::optional(span_.start));
    while (PacketPtr next = next_packet()) {
      preroll.push(std::move(next));
      while (const PacketPtr packet = preroll.pop()) decode_or_skip(*packet);
    }
    preroll.finish();
    while (const PacketPtr packet = preroll.pop()) decode_or_skip(*packet);
  }

  void decode_or_skip(const AVPacket& packet) {
    const Nanoseconds time = decoding_time(packet);
    if (time != AV_NOPTS_VALUE && time < span_.start) return decode(packet);
    const double by_time = time != AV_NOPTS_VALUE ? static_cast<double>(time - span_.start) / span_length_ : 0;
    // The length of a broadcast stream is only an estimate, because its timestamps may jump.
    const double by_bytes = demuxer_.fraction_read().value_or(0);
    position_ = std::min(1.0, demuxer_.length() ? by_time : whole_input_ ? by_bytes : std::max(by_time, by_bytes));

    const bool in_run = packets_since_keyframe_ > 0;
    // A keyframe packet may hold only the first field of its frame, so the next packet is always decoded too.
    const bool may_be_second_field = packets_since_keyframe_ == 1 && !is_key(packet);
    if (is_key(packet) && may_decode_keyframe()) {
      decode_keyframe(packet);
    } else if (may_be_second_field || (in_run && other_frame_work_ <= available_budget())) {
      other_frame_work_ += work_of(packet);
      decode(packet);
    } else {
      open_gap();
    }
  }

  /// Seeks to evenly spaced positions, and decodes a keyframe at each.
  void sample_by_seeking() {
    Nanoseconds last_keyframe = -kForever;
    for (int step = 0; step <= limits_.max_seeks && !detector_.is_final() && !has_read_too_much(); ++step) {
      open_gap();
      position_ = static_cast<double>(step) / limits_.max_seeks;
      if (!may_decode_keyframe() || !seek()) continue;
      PacketPtr packet = next_packet();
      while (packet && !is_key(*packet)) packet = next_packet();
      if (!packet || (!seeks_by_bytes() && packet->pts != AV_NOPTS_VALUE && packet->pts <= last_keyframe)) continue;
      last_keyframe = packet->pts;
      decode_keyframe(*packet);
      if (const PacketPtr second = next_packet(); second && !is_key(*second)) decode(*second);
    }
    open_gap();
  }

  /// Byte offsets are more reliable than times if the timestamps may jump or the format has none.
  [[nodiscard]] bool seeks_by_bytes() const {
    const AVFormatContext& input = demuxer_.container();
    return whole_input_ && size_bytes() > 0 &&
           (is_format(input, "mpegts") || is_format(input, "mpeg") || (input.iformat->flags & AVFMT_NOTIMESTAMPS) != 0);
  }

  bool seek() {
    if (seeks_by_bytes()) {
      return av_seek_frame(&demuxer_.container(), -1, std::llround(position_ * size_bytes()), AVSEEK_FLAG_BYTE) >= 0;
    }
    return span_length_ < kForever && demuxer_.seek(video_start_, span_.start + std::llround(position_ * span_length_));
  }

  [[nodiscard]] bool has_read_too_much() const {
    const AVIOContext* file = demuxer_.container().pb;
    return std::max(packet_bytes_, file != nullptr ? file->bytes_read : 0) >
           kMaxReadFactor * limits_.max_sequential_bytes;
  }

  /// The next video packet. Null at the end of the span, at the read limit, or once the estimate is final.
  PacketPtr next_packet() {
    while (!detector_.is_final()) {
      if (has_read_too_much()) {
        open_gap();
        break;
      }
      PacketPtr packet = demuxer_.read();
      if (!packet) break;
      packet_bytes_ += packet->size;
      if (packet->stream_index != demuxer_.video().index) continue;
      if (packet->dts >= span_.end()) break;
      return packet;
    }
    return nullptr;
  }

  /// How much of each budget may have been spent by the current position.
  [[nodiscard]] double available_budget() const { return kWorkBudget * (position_ + kBudgetAdvance); }

  [[nodiscard]] bool may_decode_keyframe() const {
    return keyframe_work_ <= available_budget() || position_ - last_keyframe_position_ >= 1.0 / kMinSamplePositions;
  }

  [[nodiscard]] double work_of(const AVPacket& packet) const {
    const double pixels = static_cast<double>(detector_.upright_size().width) * detector_.upright_size().height;
    return kWorkPerFrame + pixels + std::min(kWorkPerCodedByte * packet.size, kMaxWorkPerPixel * pixels);
  }

  void decode_keyframe(const AVPacket& packet) {
    keyframe_work_ += work_of(packet);
    last_keyframe_position_ = position_;
    if (packets_since_keyframe_ == 0) run_start_ = position_;
    packets_since_keyframe_ = 0;
    decode(packet);
  }

  void decode(const AVPacket& packet) {
    throw_if_stopped(context_.stop);
    ++packets_since_keyframe_;
    decoder_.send(&packet);
    receive_frames();
  }

  /// Flushes all pending frames out of the decoder, so that the sample does not depend on its number of threads.
  void drain() {
    if (std::exchange(packets_since_keyframe_, 0) == 0) return;
    decoder_.send(nullptr);
    receive_frames();
    decoder_.restart();
  }

  void receive_frames() {
    while (FramePtr frame = decoder_.receive()) {
      context_.progress.heartbeat();
      const Nanoseconds time = frame->best_effort_timestamp;
      const bool outside = time < span_.start - kMillisecond || time >= span_.end() - kMillisecond;
      const VideoFrame video = metadata_.describe(std::move(frame));
      if (!whole_input_ && time != AV_NOPTS_VALUE && outside) continue;
      detector_.add(video);
      run_has_frame_ = true;
    }
  }

  /// Call this when packets are skipped. It ends the current run of decoded packets and opens a gap, unless one is
  /// still open.
  void open_gap() {
    if (packets_since_keyframe_ > 0) {
      drain();
      if (run_has_frame_) close_gap();
    }
    if (!gap_start_) gap_start_ = position_;
    run_has_frame_ = false;
  }

  /// Closes the open gap: at the start of the current run if that has produced a frame, or else at the current
  /// position.
  void close_gap() {
    if (!gap_start_) return;
    longest_gap_ = std::max(longest_gap_, (run_has_frame_ ? run_start_ : position_) - *gap_start_);
    gap_start_.reset();
  }

  RunContext& context_;
  BarDetector& detector_;
  const Interval span_;
  const bool whole_input_;
  const ReadLimits limits_;
  input::demux::Demuxer demuxer_;
  input::decode::VideoDecoder decoder_;
  input::decode::FrameMetadata metadata_;
  const Nanoseconds video_start_;   ///< The time of the input's first video frame.
  const Nanoseconds input_length_;  ///< May be an estimate; 0 if unknown.
  const Nanoseconds span_length_;   ///< The length of the part of the span that the input covers.

  double position_ = 0;
  double last_keyframe_position_ = 0;
  /// The position of the keyframe that began the current unbroken run of decoded packets.
  double run_start_ = 0;
  double keyframe_work_ = 0;
  double other_frame_work_ = 0;
  std::int64_t packet_bytes_ = 0;
  int packets_since_keyframe_ = 0;  ///< Packets decoded from the last keyframe on; 0 once a packet has been skipped.
  bool run_has_frame_ = false;      ///< Whether the current run has produced a frame.
  std::optional<double> gap_start_;
  double longest_gap_ = 0;
};

}  // namespace

bool sample_frames(const config::Input& input, Interval span, RunContext& context, BarDetector& detector) {
  return Sampler(input, span, context, detector).run();
}

}  // namespace stretchd::pipeline::analysis::bars
