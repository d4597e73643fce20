#include "pipeline/analysis/bars/sampler.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/input/decode/frame_metadata.hpp"
#include "pipeline/input/decode/video_decoder.hpp"
#include "pipeline/input/demux/demuxer.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

// Work is counted in units of about a nanosecond of H.264 decoding.
constexpr double kWorkPerFrame = 100'000;
constexpr double kWorkPerCodedByte = 64;
constexpr double kMaxWorkPerPixel = 8;
/// For keyframes, where scenes begin, and as much again for the frames that follow them.
constexpr double kPurse = 1.5e9;
/// The share of a purse that may be spent ahead of time.
constexpr double kHeadStart = 0.1;
/// Keyframes are looked at in this many places, whatever they cost.
constexpr int kFewestPlaces = 24;

struct Reach {
  std::int64_t skimmed_bytes;  ///< An input of up to this size is read through, and a larger one by seeking.
  int places;                  ///< The most seeks.
};
constexpr Reach kOnDisk{512 << 20, 240};
constexpr Reach kOverNetwork{64 << 20, 48};
/// How far past `skimmed_bytes` reading may go where seeks or guesses turn out badly.
constexpr int kOverrun = 4;
/// Stands in for the size of a playlist.
constexpr double kUsualBytesPerSecond = 1e6;

// A stretch that is longer than both of these may not go unseen.
constexpr double kLongestBlindShare = 0.25;
constexpr Nanoseconds kLongestBlindTime = 15 * kSecond;

Nanoseconds decoding_time(const AVPacket& packet) { return packet.dts != AV_NOPTS_VALUE ? packet.dts : packet.pts; }

/// A position is a share of the span, from 0 to 1.
class Sampler {
 public:
  Sampler(const config::Input& input, Interval span, RunContext& job, BarDetector& survey)
      : job_(job),
        survey_(survey),
        span_(span),
        whole_input_(input.start_seconds == 0 && !input.duration_seconds),
        reach_(storage::parse_location(input.url).kind == storage::Location::Kind::network ? kOverNetwork : kOnDisk),
        demuxer_(input, job),
        decoder_(demuxer_.video(), job),
        metadata_(input::demux::hints_of(demuxer_.container(), demuxer_.video()), input),
        top_(from_ticks(demuxer_.video().start_time, demuxer_.video().time_base).value_or(0)),
        input_length_(
            demuxer_.length().value_or(from_ticks(demuxer_.container().duration, kMicrosecondBase).value_or(0))),
        length_(top_ + input_length_ > span.start ? std::min(span.duration, top_ + input_length_ - span.start)
                                                  : span.duration) {}

  bool run() {
    if (bytes_in_span() <= reach_.skimmed_bytes) {
      skim();
    } else {
      leap();
    }
    drain();
    position_ = 1;
    note_sight();
    const bool brief = demuxer_.length() && longest_blind_ * length_ <= kLongestBlindTime;
    return survey_.is_settled() || longest_blind_ <= kLongestBlindShare || brief;
  }

 private:
  [[nodiscard]] std::int64_t size_bytes() const {
    return demuxer_.fraction_read() ? avio_size(demuxer_.container().pb) : 0;
  }

  [[nodiscard]] double bytes_in_span() const {
    if (size_bytes() <= 0) return to_seconds(length_) * kUsualBytesPerSecond;
    const bool part = !whole_input_ && length_ < input_length_;
    return size_bytes() * (part ? static_cast<double>(length_) / input_length_ : 1);
  }

  /// Reads every packet, and decodes each keyframe and the frames after it as far as the purses allow.
  void skim() {
    if (!whole_input_) demuxer_.seek(top_, span_.start);
    input::timeline::PrerollFilter preroll(whole_input_ ? std::nullopt : std::optional(span_.start));
    while (PacketPtr read = next_packet()) {
      preroll.push(std::move(read));
      while (const PacketPtr packet = preroll.pop()) consider(*packet);
    }
    preroll.finish();
    while (const PacketPtr packet = preroll.pop()) consider(*packet);
  }

  void consider(const AVPacket& packet) {
    const Nanoseconds time = decoding_time(packet);
    if (time != AV_NOPTS_VALUE && time < span_.start) return decode(packet);
    const double by_time = time != AV_NOPTS_VALUE ? static_cast<double>(time - span_.start) / length_ : 0;
    // The length of a broadcast is only a guess, since its clock may jump.
    const double by_bytes = demuxer_.fraction_read().value_or(0);
    position_ = std::min(1.0, demuxer_.length() ? by_time : whole_input_ ? by_bytes : std::max(by_time, by_bytes));

    const bool in_step = decoded_in_a_row_ > 0;
    // A keyframe may be only the first field of its picture.
    const bool completes = decoded_in_a_row_ == 1 && !is_key(packet);
    if (is_key(packet) && may_take_keyframe()) {
      take_keyframe(packet);
    } else if (completes || (in_step && spent_on_others_ <= allowance())) {
      spent_on_others_ += work_of(packet);
      decode(packet);
    } else {
      go_blind();
    }
  }

  /// Seeks to evenly spaced places, and decodes a keyframe at each.
  void leap() {
    Nanoseconds last_keyframe = -kForever;
    for (int place = 0; place <= reach_.places && !survey_.is_settled() && !has_read_too_much(); ++place) {
      go_blind();
      position_ = static_cast<double>(place) / reach_.places;
      if (!may_take_keyframe() || !seek()) continue;
      PacketPtr packet = next_packet();
      while (packet && !is_key(*packet)) packet = next_packet();
      if (!packet || (!seeks_by_bytes() && packet->pts != AV_NOPTS_VALUE && packet->pts <= last_keyframe)) continue;
      last_keyframe = packet->pts;
      take_keyframe(*packet);
      if (const PacketPtr second = next_packet(); second && !is_key(*second)) decode(*second);
    }
    go_blind();
  }

  /// Where the clock may jump or there is none, bytes are the surer guide.
  [[nodiscard]] bool seeks_by_bytes() const {
    const AVFormatContext& input = demuxer_.container();
    return whole_input_ && size_bytes() > 0 &&
           (is_format(input, "mpegts") || is_format(input, "mpeg") || (input.iformat->flags & AVFMT_NOTIMESTAMPS) != 0);
  }

  bool seek() {
    if (seeks_by_bytes()) {
      return av_seek_frame(&demuxer_.container(), -1, std::llround(position_ * size_bytes()), AVSEEK_FLAG_BYTE) >= 0;
    }
    return length_ < kForever && demuxer_.seek(top_, span_.start + std::llround(position_ * length_));
  }

  [[nodiscard]] bool has_read_too_much() const {
    const AVIOContext* file = demuxer_.container().pb;
    return std::max(packet_bytes_, file != nullptr ? file->bytes_read : 0) > kOverrun * reach_.skimmed_bytes;
  }

  /// Of the video. Null at the end of the span, and once there is no point in reading on.
  PacketPtr next_packet() {
    while (!survey_.is_settled()) {
      if (has_read_too_much()) {
        go_blind();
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

  [[nodiscard]] double allowance() const { return kPurse * (position_ + kHeadStart); }

  [[nodiscard]] bool may_take_keyframe() const {
    return spent_on_keyframes_ <= allowance() || position_ - keyframe_position_ >= 1.0 / kFewestPlaces;
  }

  [[nodiscard]] double work_of(const AVPacket& packet) const {
    const double pixels = static_cast<double>(survey_.upright_size().width) * survey_.upright_size().height;
    return kWorkPerFrame + pixels + std::min(kWorkPerCodedByte * packet.size, kMaxWorkPerPixel * pixels);
  }

  void take_keyframe(const AVPacket& packet) {
    spent_on_keyframes_ += work_of(packet);
    keyframe_position_ = position_;
    if (decoded_in_a_row_ == 0) regained_at_ = position_;
    decoded_in_a_row_ = 0;
    decode(packet);
  }

  void decode(const AVPacket& packet) {
    throw_if_stopped(job_.stop);
    ++decoded_in_a_row_;
    decoder_.send(&packet);
    collect();
  }

  /// Every frame that went in comes out, so what is seen does not depend on the number of threads.
  void drain() {
    if (std::exchange(decoded_in_a_row_, 0) == 0) return;
    decoder_.send(nullptr);
    collect();
    decoder_.restart();
  }

  void collect() {
    while (FramePtr frame = decoder_.receive()) {
      job_.progress.heartbeat();
      const Nanoseconds time = frame->best_effort_timestamp;
      const bool outside = time < span_.start - kMillisecond || time >= span_.end() - kMillisecond;
      const VideoFrame picture = metadata_.describe(std::move(frame));
      if (!whole_input_ && time != AV_NOPTS_VALUE && outside) continue;
      survey_.add(picture);
      sighted_ = true;
    }
  }

  void go_blind() {
    if (decoded_in_a_row_ > 0) {
      drain();
      if (sighted_) note_sight();
    }
    if (!blind_since_) blind_since_ = position_;
    sighted_ = false;
  }

  /// Ends the blind stretch at the keyframe that has since given pictures, or else here.
  void note_sight() {
    if (!blind_since_) return;
    longest_blind_ = std::max(longest_blind_, (sighted_ ? regained_at_ : position_) - *blind_since_);
    blind_since_.reset();
  }

  RunContext& job_;
  BarDetector& survey_;
  const Interval span_;
  const bool whole_input_;
  const Reach reach_;
  input::demux::Demuxer demuxer_;
  input::decode::VideoDecoder decoder_;
  input::decode::FrameMetadata metadata_;
  const Nanoseconds top_;           ///< When the video begins.
  const Nanoseconds input_length_;  ///< Perhaps a guess; 0 if there is none.
  const Nanoseconds length_;        ///< Of the span, as far as the input goes.

  double position_ = 0;
  double keyframe_position_ = 0;
  double regained_at_ = 0;  ///< The first keyframe of those that have been decoded without a break.
  double spent_on_keyframes_ = 0;
  double spent_on_others_ = 0;
  std::int64_t packet_bytes_ = 0;
  int decoded_in_a_row_ = 0;  ///< From the last keyframe on; 0 once a packet has been left out.
  bool sighted_ = false;      ///< A picture has come since then.
  std::optional<double> blind_since_;
  double longest_blind_ = 0;
};

}  // namespace

bool sample_frames(const config::Input& input, Interval span, RunContext& job, BarDetector& survey) {
  return Sampler(input, span, job, survey).run();
}

}  // namespace stretchd::pipeline::analysis::bars
