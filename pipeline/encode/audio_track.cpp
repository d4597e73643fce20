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

/// A timestamp this close to the end of the previous packet differs from it only because the container rounded it.
constexpr Nanoseconds kMaxRoundingError = 2 * kMillisecond;

void drop_front(AVPacket& packet, int bytes) {
  packet.data += bytes;
  packet.size -= bytes;
}

/// Leaves the raw AAC frame, as an encoder would produce it, so that the muxer relies on the stream's header alone.
void strip_adts_header(AVPacket& packet) {
  constexpr int kHeaderBytes = 7;
  constexpr int kChecksumBytes = 2;
  if (packet.size <= kHeaderBytes + kChecksumBytes || packet.data[0] != 0xff || (packet.data[1] & 0xf6) != 0xf0) return;
  drop_front(packet, (packet.data[1] & 1) != 0 ? kHeaderBytes : kHeaderBytes + kChecksumBytes);
}

/// The size in bytes of one sample across all channels. Returns 0 for anything but plain PCM.
int pcm_sample_bytes(const AVCodecParameters& parameters) {
  const bool pcm = parameters.codec_id >= AV_CODEC_ID_PCM_S16LE && parameters.codec_id < AV_CODEC_ID_ADPCM_IMA_QT;
  return pcm ? av_get_exact_bits_per_sample(parameters.codec_id) / 8 * parameters.ch_layout.nb_channels : 0;
}

std::uint8_t silent_byte(AVCodecID pcm) {
  switch (pcm) {
    case AV_CODEC_ID_PCM_U8: return 0x80;
    case AV_CODEC_ID_PCM_ALAW: return 0xd5;
    case AV_CODEC_ID_PCM_MULAW: return 0xff;
    default: return 0;
  }
}

/// Trims a PCM packet to the times from `from` to `length`, since one packet may last as long as a second. Packets of
/// other codecs cannot be trimmed, and are left unchanged.
void trim_pcm(AVPacket& packet, const AVCodecParameters& parameters, Nanoseconds from, Nanoseconds length) {
  const int sample_bytes = pcm_sample_bytes(parameters);
  if (sample_bytes == 0 || (packet.pts >= from && packet.pts + packet.duration <= length)) return;
  const AVRational time_base{1, parameters.sample_rate};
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

/// Copies an audio stream without transcoding it.
class CopiedAudio final : public Track {
 public:
  /// `parameters` describes the packets.
  CopiedAudio(const TrackSetup& setup, const AVCodecParameters& parameters)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        name_(setup.input.name()),
        parameters_(copy_of(parameters)),
        length_(setup.length),
        stream_(setup.add_stream(parameters, {1, parameters.sample_rate})) {}

  void write(PacketPtr packet) override {
    const int samples = av_get_audio_frame_duration2(parameters_.get(), packet->size);
    const Nanoseconds exact_duration = from_ticks(samples, {1, parameters_->sample_rate}).value_or(0);
    if (packet->duration == 0 || std::abs(packet->duration - exact_duration) < kMaxRoundingError) {
      packet->duration = exact_duration;
    }
    if (packet->pts == AV_NOPTS_VALUE) packet->pts = end_.value_or(0);
    if (end_ && std::abs(packet->pts - *end_) < kMaxRoundingError && exact_duration > 0) packet->pts = *end_;

    if (end_ && pcm_sample_bytes(*parameters_) > 0) fill_gap(*packet, *end_);
    trim_pcm(*packet, *parameters_, end_.value_or(0), length_);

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
  /// Fills the gap between `end` and the packet `next` with silence. MOV derives the timing of PCM by counting samples,
  /// so none may be missing.
  void fill_gap(AVPacket& next, Nanoseconds& end) {
    constexpr std::int64_t kMaxSamplesPerPacket = 4096;
    if (std::abs(next.pts - end) <= kMaxAudioDrift) {
      next.pts = end;
      return;
    }
    const Nanoseconds gap = std::min(next.pts, length_) - end;
    if (gap > kMaxSilence) {
      warnings_.add(name_ + " has a gap too long to fill with silence, and may be out of sync after it.");
      return;
    }
    const AVRational time_base{1, parameters_->sample_rate};
    for (std::int64_t remaining = to_ticks(gap, time_base); remaining > 0; remaining -= kMaxSamplesPerPacket) {
      const auto samples = static_cast<int>(std::min(remaining, kMaxSamplesPerPacket));
      PacketPtr silence = make_packet();
      must(av_new_packet(silence.get(), samples * pcm_sample_bytes(*parameters_)));
      std::fill_n(silence->data, silence->size, silent_byte(parameters_->codec_id));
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
  ParametersPtr parameters_;
  Nanoseconds length_;
  int stream_;
  std::optional<Nanoseconds> end_;
};

/// Transcodes an audio stream. With `may_copy`, it copies packets until the audio first changes format or drifts from
/// its timestamps, and transcodes from there on.
class EncodedAudio final : public Track {
 public:
  EncodedAudio(const TrackSetup& setup, CodecPtr decoder, CodecPtr encoder, bool may_copy)
      : sink_(setup.sink),
        context_(setup.context),
        output_index_(setup.output.index),
        name_(setup.input.name()),
        declared_sample_rate_(setup.input.parameters->sample_rate),
        decoder_(std::move(decoder)),
        encoder_(std::move(encoder)),
        resampler_(*encoder_, setup.length, [this](const AVFrame& frame) { encode(&frame); }) {
    const ParametersPtr parameters = parameters_of(*encoder_);
    if (may_copy) parameters->initial_padding = 0;
    stream_ =
        may_copy ? copy_.emplace(setup, *parameters).stream() : setup.add_stream(*parameters, encoder_->time_base);
  }

  void write(PacketPtr packet) override {
    const std::vector<FramePtr> frames = decode(packet.get());
    // A broadcast stream has a timestamp on only the first of several packets. libav extrapolates the others with the
    // stream's initial sample rate, so they are wrong once the rate has changed.
    for (const FramePtr& frame : frames) {
      if (packet->pos < 0 && frame->sample_rate != declared_sample_rate_ && !copy_) frame->pts = AV_NOPTS_VALUE;
    }
    if (copy_ && last_decode_failed_) return;
    if (copy_ && (frames.empty() || continues_copied_audio(frames))) {
      if (encoder_->codec_id == AV_CODEC_ID_AAC) strip_adts_header(*packet);
      return copy_->write(std::move(packet));
    }
    if (copy_ && copied_end_) {
      // The encoder's first packet is its priming, and has to land where the last copied one ended.
      resampler_.begin_at(*copied_end_ + from_ticks(encoder_->initial_padding, encoder_->time_base).value_or(0));
    }
    copy_.reset();
    push(frames);
  }

  void finish() override {
    if (!copy_) {
      push(decode(nullptr));
      resampler_.finish();
      encode(nullptr);
    }
    // A truncated file ends in one incomplete packet. Losing more than this many means that decoding has stopped.
    constexpr int kMaxLostPackets = 4;
    if (largest_packet_bytes_ > 0 && failed_bytes_ > kMaxLostPackets * largest_packet_bytes_) {
      context_.warnings.add(
          fmt::format("{} cannot be decoded from {:.2f} s on, and the rest of it is missing. Its codec may change "
                      "there: split the input at that point and convert each part.",
                      name_, to_seconds(std::max<Nanoseconds>(decoded_until_, 0))));
    } else if (damaged_packets_ > 0) {
      context_.warnings.add(fmt::format("{} has {}; there is silence in their place.", name_,
                                        count_of(damaged_packets_, "damaged packet")));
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
    last_decode_failed_ = result != AVERROR(EAGAIN) && result != AVERROR_EOF;
    // Failures before the first decoded frame do not count, because an excerpt of a longer stream may begin in the
    // middle of a packet.
    if (last_decode_failed_ && decoded_any_) ++damaged_packets_;
    decoded_any_ = decoded_any_ || !frames.empty();
    if (packet != nullptr) record_decode_result(*packet, !frames.empty());
    return frames;
  }

  void record_decode_result(const AVPacket& packet, bool decoded) {
    failed_bytes_ = decoded ? 0 : failed_bytes_ + packet.size;
    if (!decoded) return;
    largest_packet_bytes_ = std::max<std::int64_t>(largest_packet_bytes_, packet.size);
    decoded_until_ = (packet.pts != AV_NOPTS_VALUE ? packet.pts : decoded_until_) + packet.duration;
  }

  /// Whether the frames of one packet have the stream's format and start where the copied audio ends. If so, this
  /// advances `copied_end_` past them.
  bool continues_copied_audio(const std::vector<FramePtr>& frames) {
    const Nanoseconds timestamp = frames[0]->pts != AV_NOPTS_VALUE ? frames[0]->pts : copied_end_.value_or(0);
    Nanoseconds end = copied_end_.value_or(timestamp);
    if (std::abs(timestamp - end) > kMaxAudioDrift) return false;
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
      if (!resampler_.push(*frame)) {
        context_.warnings.add(name_ + " has channels that cannot be mixed; there is silence instead.");
      } else if (frame->ch_layout.nb_channels > encoder_->ch_layout.nb_channels) {
        context_.warnings.add(fmt::format("{} was mixed down from {} channels to {}.", name_,
                                          frame->ch_layout.nb_channels, encoder_->ch_layout.nb_channels));
      }
    }
  }

  void encode(const AVFrame* frame) { encode_audio(*encoder_, frame, output_index_, sink_, stream_); }

  codec::PacketSink& sink_;
  RunContext& context_;
  std::size_t output_index_;
  std::string name_;
  int declared_sample_rate_;
  CodecPtr decoder_;
  CodecPtr encoder_;
  AudioResampler resampler_;
  std::optional<CopiedAudio> copy_;
  std::optional<Nanoseconds> copied_end_;  ///< Where the copied audio ends, by counting its samples.
  int stream_ = 0;
  int damaged_packets_ = 0;
  Nanoseconds decoded_until_ = 0;
  std::int64_t largest_packet_bytes_ = 0;  ///< The size of the largest packet that was decoded.
  std::int64_t failed_bytes_ = 0;          ///< The bytes that gave no frame since the last decoded packet.
  bool last_decode_failed_ = false;
  bool decoded_any_ = false;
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
  CodecPtr encoder = setup.route.action == Action::copy_until_change ? open_matching_encoder(source) : nullptr;
  const bool may_copy = encoder != nullptr;
  if (!may_copy) encoder = open_audio_encoder(setup.route.codec, source, setup.output);
  return std::make_unique<EncodedAudio>(setup, std::move(decoder), std::move(encoder), may_copy);
}

}  // namespace stretchd::pipeline::encode
