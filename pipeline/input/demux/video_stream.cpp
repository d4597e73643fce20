#include "pipeline/input/demux/video_stream.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "pipeline/core/ratio.hpp"
#include "pipeline/input/demux/clean_aperture.hpp"
#include "pipeline/input/demux/matroska_crop.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// A higher frame rate that no average confirms is assumed to be just the inverse of the time base.
constexpr double kMaxUnconfirmedFps = 300;

bool is_video(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
}

bool looks_still(const AVStream& stream) {
  const AVCodecID codec = stream.codecpar->codec_id;
  const bool image = codec == AV_CODEC_ID_MJPEG || codec == AV_CODEC_ID_PNG || codec == AV_CODEC_ID_BMP;
  return stream.nb_frames == 1 || (image && stream.nb_frames == 0) ||
         (stream.disposition & AV_DISPOSITION_STILL_IMAGE) != 0;
}

/// These codecs flag each frame as interlaced or not, and their containers only repeat the first frame's flag.
bool flags_its_own_fields(AVCodecID codec) {
  return codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_MPEG2VIDEO || codec == AV_CODEC_ID_VC1 ||
         codec == AV_CODEC_ID_DVVIDEO || codec == AV_CODEC_ID_PRORES;
}

Fields container_fields(const AVCodecParameters& video) {
  if (flags_its_own_fields(video.codec_id)) return Fields::progressive;
  switch (video.field_order) {
    case AV_FIELD_TT:
    case AV_FIELD_TB: return Fields::top_first;
    case AV_FIELD_BB:
    case AV_FIELD_BT: return Fields::bottom_first;
    default: return Fields::progressive;
  }
}

void apply_matroska_crop(AVFormatContext& input, const AVStream& video, ContainerHints& hints) {
  const auto before = streams_of(input).first(video.index);
  const auto track = std::count_if(before.begin(), before.end(), [](const AVStream* s) { return is_video(*s); });
  const std::optional<Margins> crop = read_matroska_crop(*input.pb, static_cast<int>(track));
  if (!crop) return;
  const AVCodecParameters& coded = *video.codecpar;
  const std::int64_t width = coded.width - crop->left - crop->right;
  const std::int64_t height = coded.height - crop->top - crop->bottom;
  if (width <= 0 || height <= 0) return;
  hints.crop = *crop;

  // The display size describes the cropped frame, but older FFmpeg derives the pixel aspect ratio from the uncropped
  // one. If that gives square pixels or the codec's own ratio, the crop was added later without updating the display
  // size, and no correction is needed.
  const AVRational stated = video.sample_aspect_ratio;
  if (LIBAVFORMAT_VERSION_INT >= AV_VERSION_INT(61, 7, 100) || !is_positive(stated) || stated.num == stated.den ||
      av_cmp_q(stated, coded.sample_aspect_ratio) == 0) {
    return;
  }
  const gpu::Ratio display = reduced(std::int64_t{stated.num} * coded.width, std::int64_t{stated.den} * coded.height);
  hints.pixel_aspect = reduced(display.num * height, display.den * width);
}

/// Ignores a clean aperture that removes only a thin border. Broadcast formats mark such a border as unsafe although it
/// holds picture, and cropping it would turn 1920x1080 into 1888x1062.
void apply_clean_aperture(AVFormatContext& input, const AVStream& video, ContainerHints& hints) {
  constexpr double kMaxBorderFraction = 0.03;
  const gpu::Size coded{video.codecpar->width, video.codecpar->height};
  const std::optional<Margins> crop = read_clean_aperture(*input.pb, video.index, coded);
  if (crop && (crop->left + crop->right > kMaxBorderFraction * coded.width ||
               crop->top + crop->bottom > kMaxBorderFraction * coded.height)) {
    hints.crop = *crop;
  }
}

}  // namespace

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

AVRational rate_for_period(Nanoseconds period) {
  constexpr std::array<AVRational, 9> kCommonRates{
      {{15, 1}, {24000, 1001}, {24, 1}, {25, 1}, {30000, 1001}, {30, 1}, {50, 1}, {60, 1}, {0, 0}}};
  constexpr double kSnapTolerance = 0.02;
  const AVRational measured = av_d2q(1 / to_seconds(period), 60000);
  const AVRational common = kCommonRates.at(av_find_nearest_q_idx(measured, kCommonRates.data()));
  return !is_positive(measured) || std::abs(av_q2d(measured) / av_q2d(common) - 1) < kSnapTolerance ? common : measured;
}

ContainerHints hints_of(AVFormatContext& input, const AVStream& video) {
  ContainerHints hints{.fields = container_fields(*video.codecpar)};
  // Other formats have no tags of their own, and only repeat those of the frames that were probed.
  if (is_format(input, "mov") || is_format(input, "matroska") || is_format(input, "mxf")) {
    hints.colors = ContainerColors::of(*video.codecpar);
  }
  if (is_positive(video.sample_aspect_ratio) && !is_format(input, "dv")) {
    hints.pixel_aspect = reduced(video.sample_aspect_ratio.num, video.sample_aspect_ratio.den);
  }
  if (const auto* matrix = side_data<DisplayMatrix>(video, AV_PKT_DATA_DISPLAYMATRIX)) {
    hints.orientation = orientation_of(*matrix);
  }
  if (const auto* mastering = side_data<AVMasteringDisplayMetadata>(video, AV_PKT_DATA_MASTERING_DISPLAY_METADATA)) {
    hints.hdr.mastering = *mastering;
  }
  if (const auto* level = side_data<AVContentLightMetadata>(video, AV_PKT_DATA_CONTENT_LIGHT_LEVEL)) {
    hints.hdr.light_level = *level;
  }
  if (is_format(input, "matroska")) apply_matroska_crop(input, video, hints);
  if (is_format(input, "mov")) apply_clean_aperture(input, video, hints);
  return hints;
}

}  // namespace stretchd::pipeline::input::demux
