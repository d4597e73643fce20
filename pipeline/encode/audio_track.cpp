#include <fmt/core.h>

#include <cstdlib>
#include <optional>
#include <vector>

#include "pipeline/encode/audio_decoder.hpp"
#include "pipeline/encode/audio_encoder.hpp"
#include "pipeline/encode/copied_audio.hpp"

namespace stretchd::pipeline::encode {
namespace {

using Action = plan::StreamRoute::Action;

constexpr int kAdtsHeaderBytes = 7;
constexpr int kAdtsChecksumBytes = 2;

bool has_adts_header(const AVPacket& packet) {
  return packet.size > kAdtsHeaderBytes + kAdtsChecksumBytes && packet.data[0] == 0xff &&
         (packet.data[1] & 0xf6) == 0xf0;
}

/// Whether an ADTS header leaves the layout to a program config element, which the output's header would contradict.
bool has_custom_layout(const AVPacket& packet) {
  return has_adts_header(packet) && (packet.data[2] & 1) == 0 && packet.data[3] >> 6 == 0;
}

/// Leaves the raw AAC frame, as an encoder would produce it, so that the muxer relies on the stream's header alone.
void strip_adts_header(AVPacket& packet) {
  if (!has_adts_header(packet)) return;
  const int bytes = kAdtsHeaderBytes + ((packet.data[1] & 1) != 0 ? 0 : kAdtsChecksumBytes);
  packet.data += bytes;
  packet.size -= bytes;
}

/// Transcodes an audio stream. With `may_copy`, it copies packets until the audio first changes format, drifts from
/// its timestamps or needs padding, and transcodes from there on.
class EncodedAudio final : public Track {
 public:
  EncodedAudio(const TrackSetup& setup, AudioDecoder decoder, CodecPtr encoder, bool may_copy)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        output_index_(setup.output.index),
        name_(setup.input().name()),
        // A downmix that the plan knows of has been asked for or warned of.
        expected_channels_(setup.output.spec.audio.channels ? std::numeric_limits<int>::max()
                                                            : setup.input().parameters->ch_layout.nb_channels),
        pads_start_(setup.output.video.fills_gaps),
        decoder_(std::move(decoder)),
        encoder_(std::move(encoder)),
        resampler_(input_format_of(*encoder_), setup.length(), [this](const AVFrame& frame) { encode(&frame); }) {
    const ParametersPtr parameters = parameters_of(*encoder_);
    if (may_copy) parameters->initial_padding = 0;
    stream_ =
        may_copy ? copy_.emplace(setup, *parameters).stream() : setup.add_stream(*parameters, encoder_->time_base);
  }

  void write(PacketPtr packet) override {
    const std::vector<FramePtr> frames = decoder_.decode(packet.get());
    if (!frames.empty() && std::exchange(pads_start_, false) && frames[0]->pts > kMaxUnfilledGap) {
      pad_until(frames[0]->pts);
    }
    if (copy_ && decoder_.last_packet_failed()) return;
    const bool aac = encoder_->codec_id == AV_CODEC_ID_AAC;
    if (copy_ && !(aac && has_custom_layout(*packet)) && (frames.empty() || continues_copied_audio(frames))) {
      if (aac) strip_adts_header(*packet);
      return copy_->write(std::move(packet));
    }
    stop_copying();
    push(frames);
  }

  void pad_until(Nanoseconds time) override {
    if (copy_ && time <= copied_end_.value_or(0) + priming()) return;
    stop_copying();
    resampler_.fill_until(time);
  }

  void finish() override {
    if (!copy_) {
      push(decoder_.decode(nullptr));
      resampler_.finish();
      encode(nullptr);
    }
    decoder_.warn_of_damage(warnings_);
    warn_of_overlap(name_, resampler_.overlap(), warnings_);
    if (resampler_.rescued_lfe()) warn_of_rescued_lfe(name_, warnings_);
  }

 private:
  [[nodiscard]] Nanoseconds priming() const {
    return from_ticks(encoder_->initial_padding, encoder_->time_base).value_or(0);
  }

  void stop_copying() {
    if (copy_ && copied_end_) {
      // The encoder's first packet is its priming, and has to land where the last copied one ended.
      resampler_.begin_at(*copied_end_ + priming());
      resampler_.realign();
    }
    copy_.reset();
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
      resampler_.push(*frame);
      const int channels = frame->ch_layout.nb_channels;
      if (channels <= std::max(expected_channels_, encoder_->ch_layout.nb_channels)) continue;
      warnings_.add(
          fmt::format("{} was mixed down from {} channels to {}, as in its header. Set audio.channels to choose a "
                      "layout, or audio.codec to copy.",
                      name_, channels, encoder_->ch_layout.nb_channels));
    }
  }

  void encode(const AVFrame* frame) { encode_audio(*encoder_, frame, output_index_, sink_, stream_); }

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::size_t output_index_;
  std::string name_;
  int expected_channels_;
  bool pads_start_;  ///< Audio that begins late gets silence before it. False once it has begun.
  AudioDecoder decoder_;
  CodecPtr encoder_;
  AudioResampler resampler_;
  std::optional<CopiedAudio> copy_;
  std::optional<Nanoseconds> copied_end_;  ///< Where the copied audio ends, by counting its samples.
  int stream_ = 0;
};

}  // namespace

std::unique_ptr<Track> make_audio_track(const TrackSetup& setup) {
  const AVCodecParameters& source = *setup.input().parameters;
  if (setup.route.action == Action::copy) return std::make_unique<CopiedAudio>(setup, source);
  std::optional<AudioDecoder> decoder = AudioDecoder::open(setup.input(), setup.context.warnings);
  if (!decoder) return nullptr;
  CodecPtr encoder = setup.route.action == Action::copy_until_change ? open_matching_encoder(source) : nullptr;
  const bool may_copy = encoder != nullptr;
  if (!may_copy) encoder = open_audio_encoder(setup.route, setup.output);
  return std::make_unique<EncodedAudio>(setup, std::move(*decoder), std::move(encoder), may_copy);
}

void warn_of_overlap(const std::string& name, Nanoseconds overlap, Warnings& warnings) {
  constexpr Nanoseconds kMaxUnnoticedLoss = 250 * kMillisecond;
  if (overlap <= kMaxUnnoticedLoss) return;
  warnings.add(fmt::format("{} lost {:.2f} s whose timestamps overlap earlier audio. The input's timing is damaged.",
                           name, to_seconds(overlap)));
}

void warn_of_rescued_lfe(const std::string& name, Warnings& warnings) {
  warnings.add(name +
               " has unnamed channels, and the codec keeps only the bass of the fourth, so the rest of it was mixed "
               "into the first two. "
               "To keep it apart, set audio.codec to flac.");
}

}  // namespace stretchd::pipeline::encode
