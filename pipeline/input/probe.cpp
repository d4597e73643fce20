#include "pipeline/input/probe.hpp"

extern "C" {
#include <libavutil/dovi_meta.h>
}

#include <string_view>

#include "pipeline/core/compat.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::input {
namespace {

/// An attachment's whole file is among its parameters, so it is left out until an output is known to need it.
SharedParameters without_attached_file(const AVStream& stream) {
  const bool attachment = stream.codecpar->codec_type == AVMEDIA_TYPE_ATTACHMENT;
  ParametersPtr parameters =
      attachment ? ParametersPtr(allocated(avcodec_parameters_alloc())) : copy_of(*stream.codecpar);
  parameters->codec_type = stream.codecpar->codec_type;
  parameters->codec_id = demux::codec_of(stream);
  return parameters;
}

plan::StreamInfo describe_stream(const demux::Demuxer& demuxer, const AVStream& stream) {
  const demux::ContainerDetails& details = demuxer.details();
  Tags tags = read_tags(stream.metadata);
  if (const auto title = details.titles.find(stream.index); title != details.titles.end()) {
    tags.emplace_back("title", title->second);
  }
  return {.index = stream.index,
          .parameters = without_attached_file(stream),
          .time_base = stream.time_base,
          .disposition = stream.disposition,
          .tags = std::move(tags),
          .in_video_program = demux::is_in_same_program(demuxer.container(), stream.index, demuxer.video().index),
          .encrypted = details.encrypted_streams.contains(stream.index),
          .is_alpha_plane = details.alpha_streams.contains(stream.index)};
}

plan::Chapter describe_chapter(const AVChapter& chapter) {
  return {from_ticks(chapter.start, chapter.time_base).value_or(0),
          from_ticks(chapter.end, chapter.time_base).value_or(0), read_tags(chapter.metadata)};
}

plan::VideoInfo describe_video(const FrameSource& source) {
  const VideoFrame& first = source.first_frame();
  plan::VideoInfo video{.format = frame_format_of(first),
                        .timing = source.timing(),
                        .fields = source.input_fields(),
                        .projection = source.projection(),
                        .is_spatial = source.demuxer().details().is_spatial,
                        .has_separate_alpha = source.demuxer().details().has_separate_alpha};
  if (const auto* dolby =
          side_data<AVDOVIDecoderConfigurationRecord>(source.demuxer().video(), AV_PKT_DATA_DOVI_CONF)) {
    video.dolby_vision_profile = dolby->dv_profile;
  }
  video.has_hdr10_plus = av_frame_get_side_data(first.frame.get(), AV_FRAME_DATA_DYNAMIC_HDR_PLUS) != nullptr;
  return video;
}

}  // namespace

plan::ContainerInfo describe_container(const demux::Demuxer& demuxer) {
  const AVFormatContext& input = demuxer.container();
  const std::string_view names = input.iformat->name;
  plan::ContainerInfo container{.format = std::string(names.substr(0, names.find(','))),
                                .video_stream = demuxer.video().index,
                                .tags = read_tags(input.metadata),
                                .length = demuxer.length(),
                                .has_timestamps = (input.iformat->flags & AVFMT_NOTIMESTAMPS) == 0,
                                .may_be_discontinuous = demux::may_be_discontinuous(input),
                                .rereadable = demuxer.is_rereadable()};
  if (input.duration > 0) container.estimated_length = from_ticks(input.duration, kMicrosecondBase);
  for (const AVStream* stream : streams_of(input)) container.streams.push_back(describe_stream(demuxer, *stream));
  for (const AVChapter* chapter : std::span(input.chapters, input.nb_chapters)) {
    container.chapters.push_back(describe_chapter(*chapter));
  }
  return container;
}

plan::InputInfo describe_input(const FrameSource& source) {
  return {describe_container(source.demuxer()), describe_video(source), source.span()};
}

plan::InputInfo probe(FrameSource& source, const config::Job& job) {
  plan::ContainerInfo header = describe_container(source.demuxer());
  std::vector<int> selected = plan::select_streams(job, header);
  source.begin(selected);
  source.limit_duration();
  plan::InputInfo input = describe_input(source);

  // Reading may reveal more streams, or more about one that was not selected. Their packets have not been kept, so
  // they stay as the header described them, and the plan leaves them out too.
  selected.push_back(header.video_stream);
  for (const int stream : selected) {
    header.streams[stream] = input.container.streams[stream];
    if (header.streams[stream].type() == AVMEDIA_TYPE_ATTACHMENT) {
      header.streams[stream].parameters = copy_of(*source.demuxer().container().streams[stream]->codecpar);
    }
  }
  input.container.streams = std::move(header.streams);
  return input;
}

}  // namespace stretchd::pipeline::input
