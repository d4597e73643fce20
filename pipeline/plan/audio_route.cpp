#include "pipeline/plan/audio_route.hpp"

extern "C" {
#include <libavutil/intreadwrite.h>
}

#include <fmt/format.h>

#include <algorithm>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::plan {
namespace {

using Action = StreamRoute::Action;
using codec::Channels;
using config::AudioCodec;

/// MOV cannot signal MP3 at lower sample rates.
constexpr int kMinMp3SampleRateHz = 16000;
/// Containers always time Opus at this rate, whatever the source's was.
constexpr int kOpusSampleRateHz = 48000;
constexpr int kLiveSampleRateHz = 48000;

bool is_linear_pcm(AVCodecID codec) {
  const std::string_view name = avcodec_get_name(codec);
  return (name.starts_with("pcm_") && !name.ends_with("law")) || codec == AV_CODEC_ID_S302M;
}

bool holds_pcm(const codec::Container& container) {
  return codec::contains(container.playable_audio, AV_CODEC_ID_PCM_S16LE);
}

bool is_over_16_bits(const AVCodecParameters& audio) {
  return av_get_bytes_per_sample(static_cast<AVSampleFormat>(audio.format)) > 2 || audio.bits_per_raw_sample > 16;
}

bool is_standard(const Channels& channels, AVCodecID codec) {
  const Channels standard = codec::nearest_standard_layout(channels, codec);
  return standard.size() == channels.size() && codec::keeps_every_channel(channels, standard);
}

/// Whether `container` would lose the names of `channels`, and players would guess wrong ones. Matroska stores no
/// layout for PCM, and only Matroska stores one for FLAC.
bool loses_layout(const Channels& channels, AVCodecID codec, const codec::Container& container) {
  const bool matroska = container.name == "matroska";
  if (!codec::is_named(channels)) return false;
  // Players disagree on what three or four unnamed channels are.
  if (matroska && is_linear_pcm(codec)) {
    return channels.size() == 3 || channels.size() == 4 || !is_standard(channels, codec);
  }
  return !matroska && codec == AV_CODEC_ID_FLAC && !is_standard(channels, codec);
}

/// In a transport stream, each AAC frame has an ADTS header. It can name only the oldest profiles, the usual sample
/// rates and seven layouts. Any other layout is described once, at the start, so a player that seeks finds no audio.
bool fits_adts_header(const AVCodecParameters& aac) {
  if (aac.extradata_size < 2) {
    const Channels channels = codec::channels_of(aac.ch_layout);
    return codec::is_named(channels) && is_standard(channels, AV_CODEC_ID_AAC);
  }
  // The first fields of the AudioSpecificConfig (ISO/IEC 14496-3).
  const unsigned bits = AV_RB16(aac.extradata);
  const unsigned object_type = bits >> 11;
  const unsigned rate_index = bits >> 7 & 15;
  const unsigned layout_index = bits >> 3 & 15;
  const bool high_efficiency = object_type == 5 || object_type == 29;
  return (high_efficiency || (object_type <= 4 && (bits & 7) == 0)) && rate_index != 15 && layout_index >= 1 &&
         layout_index <= 7;
}

bool breaks_in_transport_stream(const AVCodecParameters& audio, const codec::Container& container) {
  return container.is_transport_stream() && audio.codec_id == AV_CODEC_ID_AAC && !fits_adts_header(audio);
}

Action automatic_action(const ContainerInfo& input, const AVCodecParameters& audio, const OutputChoice& output) {
  const AVCodecID codec = audio.codec_id;
  const config::Audio& wanted = output.spec.audio;
  const Channels channels = codec::channels_of(audio.ch_layout);
  const bool playable = codec::contains(output.container.playable_audio, codec) &&
                        (codec != AV_CODEC_ID_MP3 || audio.sample_rate >= kMinMp3SampleRateHz) &&
                        !breaks_in_transport_stream(audio, output.container) &&
                        !loses_layout(channels, codec, output.container);
  const bool changed = wanted.bits_per_second ||
                       wanted.sample_rate_hz.value_or(audio.sample_rate) != audio.sample_rate ||
                       (wanted.channels && codec::usual_layout(*wanted.channels) != channels);
  if (!playable || changed) return Action::convert;
  if (codec == AV_CODEC_ID_AAC && (input.may_be_discontinuous || output.container.name == "hls")) {
    if (audio.profile == kAacLowComplexity && fits_adts_header(audio)) return Action::copy_until_change;
    return input.may_be_discontinuous ? Action::convert : Action::copy;
  }
  const bool spliceable = codec::contains({AV_CODEC_ID_MP2, AV_CODEC_ID_MP3, AV_CODEC_ID_AC3, AV_CODEC_ID_EAC3}, codec);
  return input.may_be_discontinuous && spliceable ? Action::copy_until_change : Action::copy;
}

/// Whether the stream can be copied as the job demands. PCM of a kind that the container lacks cannot, but it can be
/// rewritten without loss. Throws kUnsupportedCodec for any other stream that cannot.
bool check_copy(const StreamInfo& stream, const OutputChoice& output, Warnings& warnings) {
  const AVCodecParameters& audio = *stream.parameters;
  const codec::Container& container = output.container;
  const auto refuse = [&](const std::string& reason) {
    throw Error(kUnsupportedCodec,
                fmt::format("{} cannot be copied: {}. Set audio.codec to auto.", stream.name(), reason),
                output_pointer(output.index, "/audio/codec"));
  };
  if (!codec::muxer_supports(container, audio.codec_id)) {
    if (is_linear_pcm(audio.codec_id) && holds_pcm(container)) return false;
    refuse(cannot_hold(container));
  }
  if (breaks_in_transport_stream(audio, container)) {
    if (container.name == "hls") refuse("the segments after the first could not describe its layout or profile");
    warnings.add(stream.name() +
                 " will play only from the start, because a transport stream cannot repeat its layout. "
                 "Set audio.codec to auto.");
  }
  if (const Channels channels = codec::channels_of(audio.ch_layout);
      loses_layout(channels, audio.codec_id, container)) {
    warnings.add(fmt::format(
        "{} lost the names of its channels ({}): the {} container cannot hold them. Set audio.codec to auto.",
        stream.name(), codec::layout_name(channels), container.name));
  }
  return true;
}

AVCodecID requested_codec(const OutputChoice& output) {
  const AVCodecID named = codec::codec_id(output.spec.audio.codec);
  return named != AV_CODEC_ID_NONE ? named : output.container.audio.at(0);
}

/// Whether PCM stays lossless, rather than getting the container's default codec.
bool keeps_pcm(const OutputChoice& output) {
  return codec::codec_id(output.spec.audio.codec) == AV_CODEC_ID_NONE && !output.spec.audio.bits_per_second &&
         holds_pcm(output.container);
}

/// The sample rate that the job asks for, or else the lowest of `codec` that loses nothing of the source.
int choose_sample_rate(AVCodecID codec, int source_hz, const OutputChoice& output) {
  const AVCodec* encoder = codec::preferred_encoder(codec);
  std::vector<int> rates;
  if (encoder != nullptr) std::ranges::copy(sample_rates_of(*encoder), std::back_inserter(rates));
  if (codec == AV_CODEC_ID_OPUS) rates = {kOpusSampleRateHz};
  std::ranges::sort(rates);
  const std::optional<int> wanted = output.spec.audio.sample_rate_hz;
  if (rates.empty()) return wanted.value_or(source_hz);
  if (!wanted) return *std::min(std::ranges::lower_bound(rates, source_hz), rates.end() - 1);
  if (std::ranges::binary_search(rates, *wanted)) return *wanted;
  throw Error(kInvalidValue,
              fmt::format("{} cannot be written at {} Hz. Use {}, or another audio.codec.", avcodec_get_name(codec),
                          *wanted, fmt::join(rates, ", ")),
              output_pointer(output.index, "/audio/sample_rate"));
}

Channels choose_channels(const Channels& source, AVCodecID codec, const OutputChoice& output) {
  constexpr std::size_t kMaxFlacChannels = 8;
  if (output.spec.audio.channels) return codec::usual_layout(*output.spec.audio.channels);
  const bool flac_keeps_names = codec == AV_CODEC_ID_FLAC && output.container.name == "matroska" &&
                                codec::is_named(source) && source.size() <= kMaxFlacChannels &&
                                std::ranges::max(source) <= AV_CHAN_TOP_BACK_RIGHT;
  if (is_linear_pcm(codec) || flac_keeps_names) return codec::channels_of(codec::layout_of(source));
  return codec::nearest_standard_layout(source, codec);
}

void warn_of_mixing(const StreamInfo& stream, const Channels& from, const StreamRoute& route, Warnings& warnings) {
  const Channels& to = route.audio.channels;
  if (codec::keeps_every_channel(from, to)) return;
  warnings.add(
      fmt::format("{} was mixed {}, because {} has no place for all of them. Set audio.channels to 2 for stereo, or "
                  "audio.codec to copy in .mkv to keep them.",
                  stream.name(),
                  from.size() > to.size()
                      ? fmt::format("down from {} channels to {}", from.size(), to.size())
                      : fmt::format("from the channels of {} to {}", codec::layout_name(from), codec::layout_name(to)),
                  avcodec_get_name(route.codec)));
}

/// Sets the codec and the format of `route`.
void plan_encoding(const Tracks& tracks, const OutputChoice& output, StreamRoute& route, Warnings& warnings) {
  const Channels source =
      tracks.size() > 1 ? merged_channels(tracks) : codec::channels_of(tracks[0]->parameters->ch_layout);
  AudioFormat& format = route.audio;
  bool pcm = keeps_pcm(output);
  int source_hz = 0;
  for (const StreamInfo* track : tracks) {
    pcm = pcm && is_linear_pcm(track->parameters->codec_id);
    source_hz = std::max(source_hz, track->parameters->sample_rate);
    format.over_16_bits = format.over_16_bits || is_over_16_bits(*track->parameters);
  }
  route.codec = !pcm ? requested_codec(output) : format.over_16_bits ? AV_CODEC_ID_PCM_S24LE : AV_CODEC_ID_PCM_S16LE;
  if (pcm && loses_layout(choose_channels(source, route.codec, output), route.codec, output.container) &&
      codec::keeps_every_channel(source, choose_channels(source, AV_CODEC_ID_FLAC, output))) {
    route.codec = AV_CODEC_ID_FLAC;
  }
  format.channels = choose_channels(source, route.codec, output);
  format.used_channels = static_cast<int>(std::min(source.size(), format.channels.size()));
  format.sample_rate_hz = choose_sample_rate(route.codec, source_hz, output);
  if (route.action == Action::convert && !output.spec.audio.channels) {
    warn_of_mixing(*tracks[0], source, route, warnings);
  }
}

void check_track(const StreamInfo& track, const OutputChoice& output) {
  if (track.encrypted) {
    throw Error(
        kUndecodable,
        track.name() +
            " is encrypted (DRM), and cannot be read. Use an unprotected copy, or leave it out with audio.track.",
        kInputPointer);
  }
  const int channels = track.parameters->ch_layout.nb_channels;
  if (output.spec.audio.merge && channels > 1) {
    throw Error(
        kInvalidValue,
        fmt::format("Only mono tracks can be merged, but {} has {} channels. Choose the mono ones with audio.track.",
                    track.name(), channels),
        output_pointer(output.index, "/audio/merge"));
  }
}

}  // namespace

RouteResult route_audio(const ContainerInfo& input, const Tracks& tracks, const OutputChoice& output,
                        Warnings& warnings) {
  const StreamInfo& first = *tracks.front();
  const AudioCodec requested = output.spec.audio.codec;
  StreamRoute route{.action = Action::convert, .disposition = first.disposition};
  for (const StreamInfo* track : tracks) {
    if (track->parameters->sample_rate <= 0 || track->parameters->ch_layout.nb_channels <= 0) {
      return DropReason{"no audio was found in the part of the input that was probed"};
    }
    route.streams.push_back(track->index);
  }
  if (output.container.is_raw() && requested != AudioCodec::copy) {
    return DropReason{cannot_hold(output.container), "Use another container, or set audio.codec to none."};
  }
  for (const StreamInfo* track : tracks) check_track(*track, output);
  if (requested == AudioCodec::copy && check_copy(first, output, warnings)) route.action = Action::copy;
  if (requested == AudioCodec::automatic && tracks.size() == 1) {
    route.action = automatic_action(input, *first.parameters, output);
  }
  if (route.action == Action::copy) return route;
  const auto lacks_decoder = [](const StreamInfo* track) {
    return avcodec_find_decoder(track->parameters->codec_id) == nullptr;
  };
  if (std::ranges::any_of(tracks, lacks_decoder)) return DropReason{"the FFmpeg here cannot decode it"};
  plan_encoding(tracks, output, route, warnings);
  return route;
}

StreamRoute route_live_audio(const OutputChoice& output) {
  const AVCodecID codec = requested_codec(output);
  const int channels = output.spec.audio.channels.value_or(2);
  return {.action = Action::convert,
          .codec = codec,
          .disposition = AV_DISPOSITION_DEFAULT,
          .audio = {codec::usual_layout(channels), choose_sample_rate(codec, kLiveSampleRateHz, output), channels}};
}

Channels merged_channels(const Tracks& tracks) {
  Channels channels;
  for (const StreamInfo* track : tracks) {
    channels.push_back(av_channel_layout_channel_from_index(&track->parameters->ch_layout, 0));
  }
  if (codec::is_named(channels) && channels.size() > 2) return channels;
  return channels.size() == 2 ? codec::usual_layout(2) : Channels(channels.size(), AV_CHAN_UNKNOWN);
}

void check_sample_rate(const OutputChoice& output) {
  if (output.spec.audio.sample_rate_hz && !output.container.is_raw() && !keeps_pcm(output)) {
    choose_sample_rate(requested_codec(output), 0, output);
  }
}

}  // namespace stretchd::pipeline::plan
