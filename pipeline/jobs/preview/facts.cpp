#include "pipeline/jobs/preview/facts.hpp"

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

std::string hdr_name(const Colors& colors) {
  if (!colors.hdr()) return {};
  return colors.transfer == AVCOL_TRC_SMPTE2084 ? "pq" : "hlg";
}

}  // namespace

InputFacts facts_of(const config::Input& input, const FrameSeeker& seeker) {
  const plan::InputInfo& info = seeker.opening().info();
  const FrameFormat& format = info.video.format;
  const FrameGeometry& shape = format.geometry;
  InputFacts facts{
      .url = input.url,
      .video = {info.container.format, avcodec_get_name(info.container.video().parameters->codec_id),
                name_of(format.pixel_format), av_q2d(info.video.timing.frame_rate), hdr_name(format.colors)},
      .stored = shape.stored,
      .displayed = gpu::display_size(
          {.source = shape.stored, .pixel_aspect = shape.pixel_aspect, .orientation = shape.orientation}),
      .pixel_aspect = shape.pixel_aspect,
      .orientation = shape.orientation};
  if (const auto length = seeker.input_length()) facts.duration_seconds = to_seconds(*length);
  for (const plan::StreamInfo& stream : info.container.streams) {
    const AVCodecParameters& coded = *stream.parameters;
    if (coded.codec_type != AVMEDIA_TYPE_AUDIO || !stream.in_video_program) continue;
    facts.audio.push_back({avcodec_get_name(coded.codec_id), coded.ch_layout.nb_channels, coded.sample_rate});
  }
  return facts;
}

VideoFacts facts_of(const plan::OutputPlan& output) {
  const plan::VideoPlan& plan = output.video;
  return {std::string(output.container->name), avcodec_get_name(plan.encoder->id), name_of(plan.pixel_format),
          av_q2d(plan.frame_rate), hdr_name(plan.colors)};
}

}  // namespace stretchd::pipeline::jobs::preview
