#include "pipeline/jobs/preview/summarize.hpp"

#include "pipeline/core/pixel_format.hpp"
#include "pipeline/plan/track_choice.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

std::string hdr_name(const Colors& colors) {
  if (!colors.hdr()) return {};
  return colors.transfer == AVCOL_TRC_SMPTE2084 ? "pq" : "hlg";
}

std::string type_name(const plan::StreamInfo& stream) {
  const char* name = av_get_media_type_string(stream.type());
  return name != nullptr ? name : "unknown";
}

StreamFormat audio_format(AVCodecID codec, const codec::Channels& channels, int sample_rate_hz) {
  return {avcodec_get_name(codec), static_cast<int>(channels.size()),
          !channels.empty() && codec::is_named(channels) ? codec::layout_name(channels) : "", sample_rate_hz};
}

StreamFormat format_of(const plan::StreamInfo& stream) {
  const AVCodecParameters& coded = *stream.parameters;
  return audio_format(coded.codec_id, codec::channels_of(coded.ch_layout), coded.sample_rate);
}

InputStream summarize_stream(const plan::StreamInfo& stream, const plan::ContainerInfo& input) {
  InputStream summary{.index = stream.index,
                      .type = type_name(stream),
                      .format = format_of(stream),
                      .language = stream.language() == "und" ? "" : stream.language(),
                      .title = find_tag(stream.tags, "title"),
                      .is_default = stream.is_default(),
                      .is_forced = (stream.disposition & AV_DISPOSITION_FORCED) != 0};
  if (stream.in_video_program && (stream.type() == AVMEDIA_TYPE_AUDIO || stream.type() == AVMEDIA_TYPE_SUBTITLE)) {
    const plan::Tracks tracks = plan::tracks_of(input, stream.type());
    summary.track = std::ranges::find(tracks, &stream) - tracks.begin();
  }
  return summary;
}

}  // namespace

InputSummary summarize(const config::Input& input, const FrameSeeker& seeker) {
  const plan::InputInfo& info = seeker.start_cursor().info();
  const FrameFormat& format = info.video.format;
  const FrameGeometry& geometry = format.geometry;
  InputSummary summary{
      .url = input.url,
      .video = {info.container.format, avcodec_get_name(info.container.video().parameters->codec_id),
                name_of(format.pixel_format), av_q2d(seeker.start_cursor().source().input_frame_rate()),
                hdr_name(format.colors)},
      .stored = geometry.stored,
      .displayed = gpu::display_size(
          {.source = geometry.stored, .pixel_aspect = geometry.pixel_aspect, .orientation = geometry.orientation}),
      .pixel_aspect = geometry.pixel_aspect,
      .orientation = geometry.orientation};
  if (const auto length = seeker.input_length()) summary.duration_seconds = to_seconds(*length);
  if (info.video.fields != Fields::progressive) {
    summary.field_order = info.video.fields == Fields::top_first ? "top_first" : "bottom_first";
  }
  for (const plan::StreamInfo& stream : info.container.streams) {
    summary.streams.push_back(summarize_stream(stream, info.container));
  }
  return summary;
}

std::vector<PlannedStream> summarize_streams(const plan::OutputPlan& output, const plan::ContainerInfo& input) {
  std::vector<PlannedStream> streams;
  streams.reserve(input.streams.size());
  for (const plan::StreamInfo& stream : input.streams) {
    streams.push_back({stream.index, type_name(stream), "copy", format_of(stream)});
  }
  streams.at(input.video_stream).action = "encode";
  streams.at(input.video_stream).format = {avcodec_get_name(output.video.encoder->id)};
  for (const plan::StreamRoute& route : output.streams.routes) {
    if (route.action != plan::StreamRoute::Action::convert) continue;
    for (const int index : route.streams) {
      streams.at(index).action = route.streams.size() > 1 ? "merge" : "encode";
      streams.at(index).format = audio_format(route.codec, route.audio.channels, route.audio.sample_rate_hz);
    }
  }
  for (const auto& dropped : output.streams.dropped) {
    PlannedStream& stream = streams.at(dropped.first);
    stream = {.index = stream.index, .type = stream.type, .action = "drop", .reason = dropped.second.cause};
  }
  return streams;
}

VideoSummary summarize(const plan::OutputPlan& output) {
  const plan::VideoPlan& plan = output.video;
  return {std::string(output.container->name), avcodec_get_name(plan.encoder->id), name_of(plan.pixel_format),
          av_q2d(plan.frame_rate), hdr_name(plan.colors)};
}

}  // namespace stretchd::pipeline::jobs::preview
