#include "pipeline/plan/stream_map.hpp"

#include <fmt/core.h>

#include <string>
#include <utility>
#include <variant>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::plan {
namespace {

using Action = StreamRoute::Action;
using config::AudioCodec;

/// Why a stream is dropped. Empty if that needs no warning.
using DropReason = std::string;
using RouteResult = std::variant<StreamRoute, DropReason>;

/// MP4 cannot signal MP3 at lower sample rates.
constexpr int kMinMp3SampleRate = 16000;

DropReason cannot_hold(const codec::Container& container) {
  return fmt::format("the {} container cannot hold it", container.name);
}

bool is_text(AVCodecID codec) {
  const AVCodecDescriptor* descriptor = avcodec_descriptor_get(codec);
  return descriptor != nullptr && (descriptor->props & AV_CODEC_PROP_TEXT_SUB) != 0;
}

Action automatic_action(const ContainerInfo& input, const AVCodecParameters& audio, const OutputChoice& output) {
  const AVCodecID codec = audio.codec_id;
  const bool playable = codec::contains(output.container.playable_audio, codec) &&
                        (codec != AV_CODEC_ID_MP3 || audio.sample_rate >= kMinMp3SampleRate);
  if (!playable || output.spec.audio.bits_per_second) return Action::convert;
  if (!input.may_be_discontinuous) return Action::copy;
  if (codec == AV_CODEC_ID_AAC) return audio.profile == kAacLowComplexity ? Action::copy_until_change : Action::convert;
  const bool spliceable = codec::contains({AV_CODEC_ID_MP2, AV_CODEC_ID_MP3, AV_CODEC_ID_AC3, AV_CODEC_ID_EAC3}, codec);
  return spliceable ? Action::copy_until_change : Action::copy;
}

RouteResult route_audio(const ContainerInfo& input, const StreamInfo& stream, const OutputChoice& output) {
  const AVCodecParameters& audio = *stream.parameters;
  const codec::Container& container = output.container;
  const AudioCodec requested = output.spec.audio.codec;
  if (requested == AudioCodec::none) return DropReason();
  if (audio.sample_rate <= 0 || audio.ch_layout.nb_channels <= 0) {
    return "no audio was found in the part of the input that was probed";
  }
  if (requested == AudioCodec::copy) {
    if (codec::muxer_supports(container, audio.codec_id)) return StreamRoute{stream.index, Action::copy};
    throw Error(kUnsupportedCodec,
                fmt::format("{} cannot be copied: {}. Set audio.codec to auto.", stream.name(), cannot_hold(container)),
                output_pointer(output.index, "/audio/codec"));
  }
  if (container.is_raw()) return cannot_hold(container);
  const bool automatic = requested == AudioCodec::automatic;
  const Action action = automatic ? automatic_action(input, audio, output) : Action::convert;
  if (action != Action::copy && avcodec_find_decoder(audio.codec_id) == nullptr) return "it cannot be decoded";
  return StreamRoute{stream.index, action, automatic ? container.audio[0] : codec::codec_id(requested)};
}

RouteResult route_subtitles(const StreamInfo& stream, const codec::Container& container) {
  const AVCodecID codec = stream.parameters->codec_id;
  if (codec::contains(container.subtitles, codec)) return StreamRoute{stream.index, Action::copy};
  if (container.subtitles.empty() || !is_text(container.subtitles[0]) || !is_text(codec)) return cannot_hold(container);
  if (avcodec_find_decoder(codec) == nullptr) return "it cannot be decoded";
  return StreamRoute{stream.index, Action::convert, container.subtitles[0]};
}

RouteResult route(const ContainerInfo& input, const StreamInfo& stream, const OutputChoice& output) {
  const AVCodecParameters& parameters = *stream.parameters;
  // QuickTime keeps chapter titles in a track.
  if (parameters.codec_id == AV_CODEC_ID_BIN_DATA && !input.chapters.empty()) return DropReason();
  if (!stream.in_video_program) return "it belongs to another program";
  switch (parameters.codec_type) {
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
    RouteResult result = route(input, stream, output);
    if (std::holds_alternative<StreamRoute>(result) && stream.type() == AVMEDIA_TYPE_AUDIO &&
        std::exchange(has_audio, true) && output.container.name == "flv") {
      result = "the flv container holds only one audio stream";
    }
    if (const auto* kept = std::get_if<StreamRoute>(&result)) {
      routes.push_back(*kept);
    } else if (const DropReason& reason = std::get<DropReason>(result); !reason.empty()) {
      warnings.add(fmt::format("{} was dropped: {}.", stream.name(), reason));
    }
  }
  return routes;
}

}  // namespace stretchd::pipeline::plan
