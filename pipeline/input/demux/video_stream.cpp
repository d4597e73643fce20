#include "pipeline/input/demux/video_stream.hpp"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "pipeline/core/ratio.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// A higher frame rate that no average confirms is assumed to be just the inverse of the time base.
constexpr double kMaxUnconfirmedFps = 300;

bool looks_still(const AVStream& stream) {
  const AVCodecID codec = stream.codecpar->codec_id;
  const bool image = codec == AV_CODEC_ID_MJPEG || codec == AV_CODEC_ID_PNG || codec == AV_CODEC_ID_BMP;
  return stream.nb_frames == 1 || (image && stream.nb_frames == 0) ||
         (stream.disposition & AV_DISPOSITION_STILL_IMAGE) != 0;
}

}  // namespace

bool is_video(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
}

std::optional<int> choose_video_stream(const AVFormatContext& input) {
  const auto rank = [&](const AVStream& stream) {
    const AVCodecParameters& coded = *stream.codecpar;
    const std::int64_t area = std::int64_t{coded.width} * coded.height;
    return std::tuple(avcodec_find_decoder(coded.codec_id) != nullptr && area > 0, !looks_still(stream),
                      input.nb_programs > 1 ? area : 0, (stream.disposition & AV_DISPOSITION_DEFAULT) != 0);
  };
  const AVStream* best = nullptr;
  for (const AVStream* stream : streams_of(input)) {
    if (is_video(*stream) && (best == nullptr || rank(*stream) > rank(*best))) best = stream;
  }
  return best != nullptr ? std::optional(best->index) : std::nullopt;
}

bool is_in_same_program(const AVFormatContext& input, int stream, int video) {
  bool video_has_program = false;
  for (const AVProgram* program : std::span(input.programs, input.nb_programs)) {
    const std::span members(program->stream_index, program->nb_stream_indexes);
    if (std::count(members.begin(), members.end(), video) == 0) continue;
    if (std::count(members.begin(), members.end(), stream) != 0) return true;
    video_has_program = true;
  }
  return !video_has_program || input.nb_programs == 1;
}

plan::VideoTiming timing_of(AVFormatContext& input, AVStream& video) {
  const AVRational guessed = av_guess_frame_rate(&input, &video, nullptr);
  const AVRational average = video.avg_frame_rate;
  // libav guesses the lowest rate that has a tick for every frame, which is far too high for fields or unevenly spaced
  // frames.
  const double max_fps = is_positive(average) ? 1.5 * av_q2d(average) : kMaxUnconfirmedFps;
  if (is_positive(guessed) && av_q2d(guessed) <= max_fps) {
    return {video.time_base, guessed, is_positive(average) && av_q2d(average) <= 1.5 * av_q2d(guessed)};
  }
  if (!is_positive(average)) return {.time_base = video.time_base, .confirmed = false};
  plan::VideoTiming timing{video.time_base};
  av_reduce(&timing.frame_rate.num, &timing.frame_rate.den, average.num, average.den, 240000);
  return timing;
}

bool is_bare_stream(const AVFormatContext& input) {
  // Such demuxers have an option for the rate to assume. That of headerless video is `input.raw.frame_rate`.
  const bool assumes_rate =
      input.iformat->priv_class != nullptr && av_opt_find(input.priv_data, "framerate", nullptr, 0, 0) != nullptr;
  return (assumes_rate || is_format(input, "mpjpeg")) && !is_format(input, "rawvideo");
}

AVRational rate_for_period(Nanoseconds period) {
  constexpr std::array<AVRational, 9> kCommonRates{
      {{15, 1}, {24000, 1001}, {24, 1}, {25, 1}, {30000, 1001}, {30, 1}, {50, 1}, {60, 1}, {0, 0}}};
  constexpr double kSnapTolerance = 0.02;
  const AVRational measured = av_d2q(1 / to_seconds(period), 60000);
  const AVRational common = kCommonRates.at(av_find_nearest_q_idx(measured, kCommonRates.data()));
  return !is_positive(measured) || std::abs(av_q2d(measured) / av_q2d(common) - 1) < kSnapTolerance ? common : measured;
}

}  // namespace stretchd::pipeline::input::demux
