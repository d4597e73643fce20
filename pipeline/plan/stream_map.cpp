#include "pipeline/plan/stream_map.hpp"

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::plan {
namespace {

using Action = StreamRoute::Action;
using config::AudioCodec;

/// Why a stream is left out; empty if that needs no warning.
using Reason = std::string;
using Verdict = std::variant<StreamRoute, Reason>;

/// MP4 has no code for MP3 at lower rates.
constexpr int kLowestMp3Rate = 16000;

Reason cannot_hold(const codec::Container& container) {
  return fmt::format("the {} container cannot hold it", container.name);
}

bool is_text(AVCodecID codec) {
  const AVCodecDescriptor* descriptor = avcodec_descriptor_get(codec);
  return descriptor != nullptr && (descriptor->props & AV_CODEC_PROP_TEXT_SUB) != 0;
}

Action automatic_action(const ContainerInfo& input, const AVCodecParameters& audio, const OutputChoice& output) {
  const AVCodecID codec = audio.codec_id;
  const bool played = codec::contains(output.container.played_audio, codec) &&
                      (codec != AV_CODEC_ID_MP3 || audio.sample_rate >= kLowestMp3Rate);
  if (!played || output.spec.audio.bits_per_second) return Action::convert;
  if (!input.may_be_discontinuous) return Action::copy;
  if (codec == AV_CODEC_ID_AAC) return audio.profile == kAacLowComplexity ? Action::copy_while_steady : Action::convert;
  const bool spliceable = codec::contains({AV_CODEC_ID_MP2, AV_CODEC_ID_MP3, AV_CODEC_ID_AC3, AV_CODEC_ID_EAC3}, codec);
  return spliceable ? Action::copy_while_steady : Action::copy;
}

Verdict route_audio(const ContainerInfo& input, const StreamInfo& stream, const OutputChoice& output) {
  const AVCodecParameters& audio = *stream.parameters;
  const codec::Container& container = output.container;
  const AudioCodec wish = output.spec.audio.codec;
  if (wish == AudioCodec::none) return Reason();
  if (audio.sample_rate <= 0 || audio.ch_layout.nb_channels <= 0)
    return "no sound was found in the part of the input that was probed";
  if (wish == AudioCodec::copy) {
    if (codec::muxer_takes(container, audio.codec_id)) return StreamRoute{stream.index, Action::copy};
    throw Error(kUnsupportedCodec,
                fmt::format("{} cannot be copied: {}. Set audio.codec to auto.", stream.name(), cannot_hold(container)),
                output_pointer(output.index, "/audio/codec"));
  }
  if (container.is_raw()) return cannot_hold(container);
  const bool automatic = wish == AudioCodec::automatic;
  const Action action = automatic ? automatic_action(input, audio, output) : Action::convert;
  if (action != Action::copy && avcodec_find_decoder(audio.codec_id) == nullptr) return "it cannot be decoded";
  return StreamRoute{stream.index, action, automatic ? container.audio[0] : codec::codec_id(wish)};
}

Verdict route_subtitles(const StreamInfo& stream, const codec::Container& container) {
  const AVCodecID codec = stream.parameters->codec_id;
  if (codec::contains(container.subtitles, codec)) return StreamRoute{stream.index, Action::copy};
  if (container.subtitles.empty() || !is_text(container.subtitles[0]) || !is_text(codec)) return cannot_hold(container);
  if (avcodec_find_decoder(codec) == nullptr) return "it cannot be decoded";
  return StreamRoute{stream.index, Action::convert, container.subtitles[0]};
}

Verdict route(const ContainerInfo& input, const StreamInfo& stream, const OutputChoice& output) {
  const AVCodecParameters& coded = *stream.parameters;
  // QuickTime keeps chapter titles in a track.
  if (coded.codec_id == AV_CODEC_ID_BIN_DATA && !input.chapters.empty()) return Reason();
  if (!stream.in_video_program) return "it belongs to another programme";
  switch (coded.codec_type) {
    case AVMEDIA_TYPE_AUDIO: return route_audio(input, stream, output);
    case AVMEDIA_TYPE_SUBTITLE: return route_subtitles(stream, output.container);
    case AVMEDIA_TYPE_VIDEO:
      return (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0 ? "it is cover art"
                                                                     : "only one video is converted";
    case AVMEDIA_TYPE_ATTACHMENT:
      if (output.container.attachments) return StreamRoute{stream.index, Action::attach};
      return cannot_hold(output.container);
    default: return "data streams are not carried over";
  }
}

}  // namespace

std::vector<StreamRoute> map_streams(const ContainerInfo& input, const OutputChoice& output, Warnings& warnings) {
  std::vector<StreamRoute> routes;
  bool has_audio = false;
  for (const StreamInfo& stream : input.streams) {
    if (stream.index == input.video_stream) continue;
    Verdict verdict = route(input, stream, output);
    if (std::holds_alternative<StreamRoute>(verdict) && stream.type() == AVMEDIA_TYPE_AUDIO &&
        std::exchange(has_audio, true) && output.container.name == "flv") {
      verdict = "the flv container holds only one audio stream";
    }
    if (const auto* kept = std::get_if<StreamRoute>(&verdict)) {
      routes.push_back(*kept);
    } else if (const Reason& reason = std::get<Reason>(verdict); !reason.empty()) {
      warnings.add(fmt::format("{} was dropped: {}.", stream.name(), reason));
    }
  }
  return routes;
}

}  // namespace stretchd::pipeline::plan
