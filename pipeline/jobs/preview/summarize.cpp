#include "pipeline/jobs/preview/summarize.hpp"

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

std::string hdr_name(const Colors& colors) {
  if (!colors.hdr()) return {};
  return colors.transfer == AVCOL_TRC_SMPTE2084 ? "pq" : "hlg";
}

}  // namespace

InputSummary summarize(const config::Input& input, const FrameSeeker& seeker) {
  const plan::InputInfo& info = seeker.start_cursor().info();
  const FrameFormat& format = info.video.format;
  const FrameGeometry& geometry = format.geometry;
  InputSummary summary{
      .url = input.url,
      .video = {info.container.format, avcodec_get_name(info.container.video().parameters->codec_id),
                name_of(format.pixel_format), av_q2d(info.video.timing.frame_rate), hdr_name(format.colors)},
      .stored = geometry.stored,
      .displayed = gpu::display_size(
          {.source = geometry.stored, .pixel_aspect = geometry.pixel_aspect, .orientation = geometry.orientation}),
      .pixel_aspect = geometry.pixel_aspect,
      .orientation = geometry.orientation};
  if (const auto length = seeker.input_length()) summary.duration_seconds = to_seconds(*length);
  for (const plan::StreamInfo& stream : info.container.streams) {
    const AVCodecParameters& parameters = *stream.parameters;
    if (parameters.codec_type != AVMEDIA_TYPE_AUDIO || !stream.in_video_program) continue;
    summary.audio.push_back(
        {avcodec_get_name(parameters.codec_id), parameters.ch_layout.nb_channels, parameters.sample_rate});
  }
  return summary;
}

VideoSummary summarize(const plan::OutputPlan& output) {
  const plan::VideoPlan& plan = output.video;
  return {std::string(output.container->name), avcodec_get_name(plan.encoder->id), name_of(plan.pixel_format),
          av_q2d(plan.frame_rate), hdr_name(plan.colors)};
}

}  // namespace stretchd::pipeline::jobs::preview
