#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "pipeline/core/compat.hpp"
#include "pipeline/encode/audio_encoder.hpp"
#include "pipeline/encode/audio_resampler.hpp"
#include "pipeline/encode/track.hpp"

namespace stretchd::pipeline::encode {
namespace {

using Action = plan::StreamRoute::Action;

/// A timestamp this near to where the last packet ended differs only by its container's rounding.
constexpr Nanoseconds kRounding = 2 * kMillisecond;

void drop_front(AVPacket& packet, int bytes) {
  packet.data += bytes;
  packet.size -= bytes;
}

/// Leaves the bare AAC frame, as an encoder gives it, so that the muxer has only the stream's header to go by.
void strip_adts_header(AVPacket& packet) {
  constexpr int kHeaderBytes = 7;
  constexpr int kChecksumBytes = 2;
  if (packet.size <= kHeaderBytes + kChecksumBytes || packet.data[0] != 0xff || (packet.data[1] & 0xf6) != 0xf0) return;
  drop_front(packet, (packet.data[1] & 1) != 0 ? kHeaderBytes : kHeaderBytes + kChecksumBytes);
}

/// The size of one sample of every channel; 0 for anything but plain PCM.
int pcm_sample_bytes(const AVCodecParameters& coded) {
  const bool pcm = coded.codec_id >= AV_CODEC_ID_PCM_S16LE && coded.codec_id < AV_CODEC_ID_ADPCM_IMA_QT;
  return pcm ? av_get_exact_bits_per_sample(coded.codec_id) / 8 * coded.ch_layout.nb_channels : 0;
}

std::uint8_t silent_byte(AVCodecID pcm) {
  switch (pcm) {
    case AV_CODEC_ID_PCM_U8: return 0x80;
    case AV_CODEC_ID_PCM_ALAW: return 0xd5;
    case AV_CODEC_ID_PCM_MULAW: return 0xff;
    default: return 0;
  }
}

/// A packet of PCM may last a second, but unlike others it can be cut to the times from `from` to `length`.
void trim_pcm(AVPacket& packet, const AVCodecParameters& coded, Nanoseconds from, Nanoseconds length) {
  const int sample_bytes = pcm_sample_bytes(coded);
  if (sample_bytes == 0 || (packet.pts >= from && packet.pts + packet.duration <= length)) return;
  const AVRational time_base{1, coded.sample_rate};
  const auto sample_at = [&](Nanoseconds time) {
    return static_cast<int>(
        std::clamp<std::int64_t>(to_ticks(time - packet.pts, time_base), 0, packet.size / sample_bytes));
  };
  const int first = sample_at(from);
  const int end = sample_at(length);
  packet.size = end * sample_bytes;
  drop_front(packet, first * sample_bytes);
  packet.pts = std::max(packet.pts, from);
  packet.duration = from_ticks(end - first, time_base).value_or(0);
}

/// Passes packets on as they are.
class CopiedAudio final : public Track {
 public:
  /// `coded` describes the packets.
  CopiedAudio(const TrackSetup& setup, const AVCodecParameters& coded)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        name_(setup.input.name()),
        coded_(copy_of(coded)),
        length_(setup.length),
        stream_(setup.add_stream(coded, {1, coded.sample_rate})) {}

  void write(PacketPtr packet) override {
    const int samples = av_get_audio_frame_duration2(coded_.get(), packet->size);
    const Nanoseconds exact = from_ticks(samples, {1, coded_->sample_rate}).value_or(0);
    if (packet->duration == 0 || std::abs(packet->duration - exact) < kRounding) packet->duration = exact;
    if (packet->pts == AV_NOPTS_VALUE) packet->pts = end_.value_or(0);
    if (end_ && std::abs(packet->pts - *end_) < kRounding && exact > 0) packet->pts = *end_;

    if (end_ && pcm_sample_bytes(*coded_) > 0) close_gap(*packet, *end_);
    trim_pcm(*packet, *coded_, end_.value_or(0), length_);

    const bool edited_out = (packet->flags & AV_PKT_FLAG_DISCARD) != 0 && packet->pts > 0;
    const bool overlaps = end_ && packet->pts + packet->duration < *end_;
    if (edited_out || overlaps || packet->pts >= length_ || packet->size == 0) return;
    packet->dts = packet->pts;
    end_ = packet->pts + packet->duration;
    sink_.write(stream_, std::move(packet));
  }
  void finish() override {}

  [[nodiscard]] int stream() const { return stream_; }

 private:
  /// MOV times PCM by counting its samples, so none may be missing between `end` and the packet `next`.
  void close_gap(AVPacket& next, Nanoseconds& end) {
    constexpr std::int64_t kSamplesInAPacket = 4096;
    if (std::abs(next.pts - end) <= kAudioDrift) {
      next.pts = end;
      return;
    }
    const Nanoseconds gap = std::min(next.pts, length_) - end;
    if (gap > kMaxSilence) {
      warnings_.add(name_ + " has a gap too long to fill with silence, and may be out of step after it.");
      return;
    }
    const AVRational time_base{1, coded_->sample_rate};
    for (std::int64_t left = to_ticks(gap, time_base); left > 0; left -= kSamplesInAPacket) {
      const auto samples = static_cast<int>(std::min(left, kSamplesInAPacket));
      PacketPtr silence = make_packet();
      must(av_new_packet(silence.get(), samples * pcm_sample_bytes(*coded_)));
      std::fill_n(silence->data, silence->size, silent_byte(coded_->codec_id));
      silence->pts = end;
      silence->duration = from_ticks(samples, time_base).value_or(0);
      silence->flags = AV_PKT_FLAG_KEY;
      end += silence->duration;
      sink_.write(stream_, std::move(silence));
    }
    if (gap > 0 && next.pts < length_) next.pts = end;
  }

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::string name_;
  ParametersPtr coded_;
  Nanoseconds length_;
  int stream_;
  std::optional<Nanoseconds> end_;
};

/// Decodes and encodes again; if it may copy, only from where the sound first changes or slips.
class EncodedAudio final : public Track {
 public:
  EncodedAudio(const TrackSetup& setup, CodecPtr decoder, CodecPtr encoder, bool may_copy)
      : sink_(setup.sink),
        job_(setup.context),
        output_index_(setup.output.index),
        name_(setup.input.name()),
        stated_rate_(setup.input.parameters->sample_rate),
        decoder_(std::move(decoder)),
        encoder_(std::move(encoder)),
        line_(*encoder_, setup.length, [this](const AVFrame& frame) { encode(&frame); }) {
    const ParametersPtr coded = parameters_of(*encoder_);
    if (may_copy) coded->initial_padding = 0;
    stream_ = may_copy ? copy_.emplace(setup, *coded).stream() : setup.add_stream(*coded, encoder_->time_base);
  }

  void write(PacketPtr packet) override {
    const std::vector<FramePtr> frames = decode(packet.get());
    // A broadcast stamps only the first of several packets. libav counts on from it, at the rate that it began with.
    for (const FramePtr& frame : frames) {
      if (packet->pos < 0 && frame->sample_rate != stated_rate_ && !copy_) frame->pts = AV_NOPTS_VALUE;
    }
    if (copy_ && last_failed_) return;
    if (copy_ && (frames.empty() || follows_on(frames))) {
      if (encoder_->codec_id == AV_CODEC_ID_AAC) strip_adts_header(*packet);
      return copy_->write(std::move(packet));
    }
    if (copy_ && copied_end_) {
      // The encoder's first packet is its priming, and has to land where the last copied one ended.
      line_.begin_at(*copied_end_ + from_ticks(encoder_->initial_padding, encoder_->time_base).value_or(0));
    }
    copy_.reset();
    push(frames);
  }

  void finish() override {
    if (!copy_) {
      push(decode(nullptr));
      line_.finish();
      encode(nullptr);
    }
    // More than the torn packet that a truncated file ends in.
    constexpr int kPacketsLost = 4;
    if (largest_packet_ > 0 && failed_bytes_ > kPacketsLost * largest_packet_) {
      job_.warnings.add(
          fmt::format("{} cannot be decoded from {:.2f} s on, and the rest of it is missing. Its codec may change "
                      "there: cut the input at that point and convert each part.",
                      name_, to_seconds(std::max<Nanoseconds>(heard_until_, 0))));
    } else if (damaged_ > 0) {
      job_.warnings.add(
          fmt::format("{} has {}; there is silence in their place.", name_, count_of(damaged_, "damaged packet")));
    }
  }

 private:
  std::vector<FramePtr> decode(const AVPacket* packet) {
    std::vector<FramePtr> frames;
    int result = avcodec_send_packet(decoder_.get(), packet);
    while (result >= 0) {
      FramePtr frame = make_frame();
      result = avcodec_receive_frame(decoder_.get(), frame.get());
      if (result >= 0) frames.push_back(std::move(frame));
    }
    last_failed_ = result != AVERROR(EAGAIN) && result != AVERROR_EOF;
    // A stream that was cut from a longer one begins with the end of a packet.
    if (last_failed_ && heard_any_) ++damaged_;
    heard_any_ = heard_any_ || !frames.empty();
    if (packet != nullptr) note_progress(*packet, !frames.empty());
    return frames;
  }

  void note_progress(const AVPacket& packet, bool heard) {
    failed_bytes_ = heard ? 0 : failed_bytes_ + packet.size;
    if (!heard) return;
    largest_packet_ = std::max<std::int64_t>(largest_packet_, packet.size);
    heard_until_ = (packet.pts != AV_NOPTS_VALUE ? packet.pts : heard_until_) + packet.duration;
  }

  /// Whether one packet's frames have the stream's format, and are due where the copied sound ends.
  bool follows_on(const std::vector<FramePtr>& frames) {
    const Nanoseconds stamped = frames[0]->pts != AV_NOPTS_VALUE ? frames[0]->pts : copied_end_.value_or(0);
    Nanoseconds end = copied_end_.value_or(stamped);
    if (std::abs(stamped - end) > kAudioDrift) return false;
    for (const FramePtr& frame : frames) {
      if (frame->sample_rate != encoder_->sample_rate ||
          frame->ch_layout.nb_channels != encoder_->ch_layout.nb_channels) {
        return false;
      }
      end += from_ticks(frame->nb_samples, encoder_->time_base).value_or(0);
    }
    copied_end_ = end;
    return true;
  }

  void push(const std::vector<FramePtr>& frames) {
    for (const FramePtr& frame : frames) {
      if (!line_.push(*frame)) {
        job_.warnings.add(name_ + " has channels that cannot be mixed; there is silence instead.");
      } else if (frame->ch_layout.nb_channels > encoder_->ch_layout.nb_channels) {
        job_.warnings.add(fmt::format("{} was mixed down from {} channels to {}.", name_, frame->ch_layout.nb_channels,
                                      encoder_->ch_layout.nb_channels));
      }
    }
  }

  void encode(const AVFrame* frame) { encode_audio(*encoder_, frame, output_index_, sink_, stream_); }

  codec::PacketSink& sink_;
  RunContext& job_;
  std::size_t output_index_;
  std::string name_;
  int stated_rate_;
  CodecPtr decoder_;
  CodecPtr encoder_;
  AudioResampler line_;
  std::optional<CopiedAudio> copy_;
  std::optional<Nanoseconds> copied_end_;  ///< By the count of its samples.
  int stream_ = 0;
  int damaged_ = 0;
  Nanoseconds heard_until_ = 0;
  std::int64_t largest_packet_ = 0;  ///< Of those that could be decoded.
  std::int64_t failed_bytes_ = 0;    ///< Since the last of those.
  bool last_failed_ = false;
  bool heard_any_ = false;
};

}  // namespace

std::unique_ptr<Track> make_audio_track(const TrackSetup& setup) {
  const AVCodecParameters& source = *setup.input.parameters;
  if (setup.route.action == Action::copy) return std::make_unique<CopiedAudio>(setup, source);

  const AVCodec& codec = *avcodec_find_decoder(source.codec_id);
  CodecPtr decoder = make_decoder(codec, source, kNanosecondBase);
  if (avcodec_open2(decoder.get(), &codec, nullptr) < 0) {
    setup.context.warnings.add(setup.input.name() + " was dropped: it cannot be decoded.");
    return nullptr;
  }
  CodecPtr encoder = setup.route.action == Action::copy_while_steady ? open_matching_encoder(source) : nullptr;
  const bool may_copy = encoder != nullptr;
  if (!may_copy) encoder = open_audio_encoder(setup.route.codec, source, setup.output);
  return std::make_unique<EncodedAudio>(setup, std::move(decoder), std::move(encoder), may_copy);
}

}  // namespace stretchd::pipeline::encode
