#include "pipeline/encode/copied_audio.hpp"

#include <algorithm>

#include "pipeline/encode/audio_resampler.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// A timestamp this close to the end of the previous packet differs from it only because the container rounded it.
constexpr Nanoseconds kMaxRoundingError = 2 * kMillisecond;

void drop_front(AVPacket& packet, int bytes) {
  packet.data += bytes;
  packet.size -= bytes;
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

}  // namespace

CopiedAudio::CopiedAudio(const TrackSetup& setup, const AVCodecParameters& parameters)
    : sink_(setup.sink),
      warnings_(setup.context.warnings),
      name_(setup.input().name()),
      parameters_(copy_of(parameters)),
      length_(setup.length()),
      stream_(setup.add_stream(parameters, {1, parameters.sample_rate})) {}

void CopiedAudio::write(PacketPtr packet) {
  const int samples = av_get_audio_frame_duration2(parameters_.get(), packet->size);
  const Nanoseconds exact_duration = from_ticks(samples, {1, parameters_->sample_rate}).value_or(0);
  if (packet->duration == 0 || std::abs(packet->duration - exact_duration) < kMaxRoundingError) {
    packet->duration = exact_duration;
  }
  if (packet->pts == AV_NOPTS_VALUE) packet->pts = end_.value_or(0);
  if (end_ && std::abs(packet->pts - *end_) < kMaxRoundingError && exact_duration > 0) packet->pts = *end_;

  if (end_ && pcm_sample_bytes(*parameters_) > 0) fill_gap(*packet, *end_);
  const bool edited_out = (packet->flags & AV_PKT_FLAG_DISCARD) != 0 && packet->pts > 0;
  const bool overlaps = end_ && packet->pts + packet->duration < *end_;
  if (end_ && !edited_out && packet->pts >= 0 && *end_ - packet->pts > packet->duration / 4) {
    overlap_ += std::clamp<Nanoseconds>(*end_ - packet->pts, 0, packet->duration);
  }
  trim_pcm(*packet, *parameters_, end_.value_or(0), length_);
  if (edited_out || overlaps || packet->pts >= length_ || packet->size == 0) return;
  packet->dts = packet->pts;
  end_ = packet->pts + packet->duration;
  sink_.write(stream_, std::move(packet));
}
/// Fills the gap between `end` and the packet `next` with silence. MOV derives the timing of PCM by counting samples,
/// so none may be missing.
void CopiedAudio::fill_gap(AVPacket& next, Nanoseconds& end) {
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

}  // namespace stretchd::pipeline::encode
