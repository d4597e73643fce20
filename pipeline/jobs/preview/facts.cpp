#include "pipeline/jobs/preview/facts.hpp"

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline {
namespace {

std::string hdr_name(const Colors& colors) {
  if (!colors.hdr()) return {};
  return colors.transfer == AVCOL_TRC_SMPTE2084 ? "pq" : "hlg";
}

}  // namespace

InputFacts facts_of(const config::Input& input, const FrameSeeker& seeker) {
  const FrameSource& source = seeker.opening().source();
  const VideoFrame& first = seeker.opening().first();
  const std::string_view demuxers = source.container().iformat->name;
  const FrameGeometry shape = geometry_of(first);
  InputFacts facts{.url = input.url,
                   .video = {std::string(demuxers.substr(0, demuxers.find(','))),
                             avcodec_get_name(source.video().codecpar->codec_id), name_of(format_of(*first.frame)),
                             av_q2d(source.timing().frame_rate), hdr_name(first.colors)},
                   .stored = shape.stored,
                   .displayed = gpu::display_size(
                       {.source = shape.stored, .pixel_aspect = shape.pixel_aspect, .orientation = shape.orientation}),
                   .pixel_aspect = shape.pixel_aspect,
                   .orientation = shape.orientation};
  if (const auto length = seeker.input_length()) facts.duration_seconds = to_seconds(*length);
  for (const AVStream* stream : streams_of(source.container())) {
    const AVCodecParameters& coded = *stream->codecpar;
    if (coded.codec_type != AVMEDIA_TYPE_AUDIO || stream->discard == AVDISCARD_ALL) continue;
    facts.audio.push_back({avcodec_get_name(coded.codec_id), coded.ch_layout.nb_channels, coded.sample_rate});
  }
  return facts;
}

VideoFacts facts_of(const OutputChoice& choice, const VideoPlan& plan) {
  return {std::string(choice.container.name), avcodec_get_name(plan.encoder->id), name_of(plan.pixel_format),
          av_q2d(plan.frame_rate), hdr_name(plan.colors)};
}

}  // namespace stretchd::pipeline
