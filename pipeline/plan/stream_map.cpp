#include "pipeline/plan/stream_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "pipeline/core/errors.hpp"
#include "pipeline/plan/audio_route.hpp"

namespace stretchd::pipeline::plan {
namespace {

using Action = StreamRoute::Action;

bool is_text(AVCodecID codec) {
  const AVCodecDescriptor* descriptor = avcodec_descriptor_get(codec);
  return descriptor != nullptr && (descriptor->props & AV_CODEC_PROP_TEXT_SUB) != 0;
}

RouteResult route_subtitles(const StreamInfo& stream, const codec::Container& container) {
  const AVCodecID codec = stream.parameters->codec_id;
  StreamRoute route{.streams = {stream.index}, .disposition = stream.disposition};
  if (codec == AV_CODEC_ID_NONE) return DropReason{"the FFmpeg here does not know its format"};
  if (codec::contains(container.subtitles, codec)) {
    // A DVD keeps the size and the palette of its subtitles in another file, so they have to be given new ones.
    if (codec != AV_CODEC_ID_DVD_SUBTITLE || stream.parameters->extradata_size > 0) return route;
    route.codec = codec;
  } else if (!container.subtitles.empty() && is_text(container.subtitles[0]) && is_text(codec)) {
    route.codec = container.subtitles[0];
  } else {
    const char* other = codec == AV_CODEC_ID_DVB_TELETEXT ? ".ts" : ".mkv";
    return DropReason{cannot_hold(container), fmt::format("Write {}, or set subtitles.track to none.", other)};
  }
  if (avcodec_find_decoder(codec) == nullptr) return DropReason{"the FFmpeg here cannot decode it"};
  route.action = Action::convert;
  return route;
}

/// Whether a data stream only serves the device or the format that made it: a phone's motion and focus data, a DVD's
/// navigation, streaming hints, or the track in which QuickTime keeps chapter titles.
bool is_bookkeeping(const StreamInfo& stream, const ContainerInfo& input) {
  const AVCodecID codec = stream.parameters->codec_id;
  const std::set<std::uint32_t> tags{MKTAG('m', 'e', 'b', 'x'), MKTAG('m', 'e', 't', 't'), MKTAG('r', 't', 'p', ' '),
                                     MKTAG('m', 'p', '4', 's')};
  return tags.contains(stream.parameters->codec_tag) || codec == AV_CODEC_ID_DVD_NAV ||
         (codec == AV_CODEC_ID_BIN_DATA && !input.chapters.empty());
}

/// Routes a stream that is not among the chosen audio and subtitle tracks.
RouteResult route_other(const ContainerInfo& input, const StreamInfo& stream, const OutputChoice& output) {
  if (!stream.in_video_program) return DropReason{"it belongs to another program"};
  switch (stream.type()) {
    case AVMEDIA_TYPE_AUDIO:
    case AVMEDIA_TYPE_SUBTITLE: return DropReason{.cause = "the job did not choose it", .warns = false};
    case AVMEDIA_TYPE_VIDEO:
      if ((stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0) return DropReason{"it is cover art"};
      return DropReason{stream.is_alpha_plane
                            ? "it is the video's alpha (transparency), which cannot be applied from a stream of its own"
                            : "only one video is converted"};
    case AVMEDIA_TYPE_ATTACHMENT:
      if (output.container.attachments) return StreamRoute{.streams = {stream.index}, .action = Action::attach};
      return DropReason{.cause = cannot_hold(output.container), .warns = !output.spec.subtitles.track.none()};
    default: return DropReason{.cause = "data streams are not carried over", .warns = !is_bookkeeping(stream, input)};
  }
}

class Mapper {
 public:
  Mapper(const ContainerInfo& input, const OutputChoice& output, Warnings& warnings)
      : input_(input), output_(output), warnings_(warnings) {}

  StreamMap run() {
    if (output_.spec.audio.codec != config::AudioCodec::none) add_audio();
    for (const StreamInfo* track : choose(AVMEDIA_TYPE_SUBTITLE, output_.spec.subtitles.track, "/subtitles/track")) {
      const RouteResult result = route_subtitles(*track, output_.container);
      add({track}, result);
      if (const auto* route = std::get_if<StreamRoute>(&result);
          route != nullptr && route->codec == AV_CODEC_ID_DVD_SUBTITLE) {
        warnings_.add(track->name() +
                      " was made white with a black outline, because a DVD keeps its colours in another file.");
      }
    }
    for (const StreamInfo& stream : input_.streams) {
      if (stream.index != input_.video_stream && !mapped_.contains(stream.index)) {
        add({&stream}, route_other(input_, stream, output_));
      }
    }
    return std::move(map_);
  }

 private:
  [[nodiscard]] Tracks choose(AVMediaType type, const config::TrackChoice& choice, std::string_view key) const {
    return choose_tracks(input_, type, choice, output_pointer(output_.index, key));
  }

  void add_audio() {
    const config::Audio& audio = output_.spec.audio;
    Tracks tracks = choose(AVMEDIA_TYPE_AUDIO, audio.track, "/audio/track");
    if (tracks.empty()) return;
    // In a list, the main track is among those that the first entry names.
    const StreamInfo* main = main_track(
        audio.track.all ? tracks : choose(AVMEDIA_TYPE_AUDIO, {false, {audio.track.selectors[0]}}, "/audio/track"));
    if (audio.merge) {
      add(tracks, route_audio(input_, tracks, output_, warnings_));
      main = tracks.front();
    } else {
      if (!output_.container.has_default_flag()) {
        std::stable_partition(tracks.begin(), tracks.end(), [&](const StreamInfo* track) { return track == main; });
      }
      for (const StreamInfo* track : tracks) add({track}, route_separate_audio(*track));
    }
    if (audio.merge || !audio.track.all || main != tracks.front()) make_default(*main);
  }

  [[nodiscard]] RouteResult route_separate_audio(const StreamInfo& track) const {
    if (output_.container.name == "flv" && !map_.routes.empty()) {
      return DropReason{"the flv container holds only one audio stream", "Choose it with audio.track."};
    }
    return route_audio(input_, {&track}, output_, warnings_);
  }

  void make_default(const StreamInfo& main) {
    for (StreamRoute& route : map_.routes) {
      route.disposition &= ~AV_DISPOSITION_DEFAULT;
      if (route.streams.front() == main.index) route.disposition |= AV_DISPOSITION_DEFAULT;
    }
  }

  void add(const Tracks& streams, const RouteResult& result) {
    if (const auto* route = std::get_if<StreamRoute>(&result)) map_.routes.push_back(*route);
    for (const StreamInfo* stream : streams) {
      mapped_.insert(stream->index);
      const auto* reason = std::get_if<DropReason>(&result);
      if (reason == nullptr) continue;
      map_.dropped.emplace(stream->index, *reason);
      if (!reason->warns) continue;
      warnings_.add(fmt::format("{} was dropped: {}.{}{}", stream->name(), reason->cause,
                                reason->advice.empty() ? "" : " ", reason->advice));
    }
  }

  const ContainerInfo& input_;
  const OutputChoice& output_;
  Warnings& warnings_;
  StreamMap map_;
  std::set<int> mapped_;
};

}  // namespace

StreamMap map_streams(const ContainerInfo& input, const OutputChoice& output, Warnings& warnings) {
  return Mapper(input, output, warnings).run();
}

}  // namespace stretchd::pipeline::plan
