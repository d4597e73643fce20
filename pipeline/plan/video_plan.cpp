#include "pipeline/plan/video_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/spelling.hpp"
#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/plan/projection_plan.hpp"

namespace stretchd::pipeline::plan {
namespace {

/// Leaves room between two frames for a repaired timestamp.
constexpr int kMinTicksPerSecond = 600;
/// With a finer time base, the duration of a long MP4 or MOV track needs 64 bits, which QuickTime cannot play.
constexpr int kMaxIsoTicksPerSecond = 90000;

bool usually_holds_hdr(const OutputChoice& choice) {
  const AVCodecID codec = choice.encoder.id;
  return codec == AV_CODEC_ID_HEVC || codec == AV_CODEC_ID_AV1 || codec == AV_CODEC_ID_VP9 ||
         codec == AV_CODEC_ID_PRORES || (codec::is_lossless(codec) && !choice.container.is_raw());
}

AVPixelFormat lossless_format(const OutputChoice& choice, AVPixelFormat source) {
  PixelTraits traits = traits_of(source);
  const bool raw_file = choice.container.name == "rawvideo";
  if (raw_file && !traits.rgb && config::lower_case(choice.spec.url).ends_with(".rgb")) return AV_PIX_FMT_RGB24;
  if (raw_file && stage_format(source) != gpu::Format::unknown && (traits.rgb || !traits.alpha)) {
    return without_range(source);
  }
  if (traits.rgb && traits.depth <= 8 && (raw_file || choice.encoder.id == AV_CODEC_ID_FFV1)) return AV_PIX_FMT_BGR0;
  traits.alpha = false;
  return planar_yuv(traits);
}

AVPixelFormat choose_pixel_format(const OutputChoice& choice, AVPixelFormat source, bool hdr) {
  if (choice.pixel_format != AV_PIX_FMT_NONE) return choice.pixel_format;
  AVPixelFormat wanted = hdr ? AV_PIX_FMT_YUV420P10LE : AV_PIX_FMT_YUV420P;
  if (choice.encoder.id == AV_CODEC_ID_PRORES) wanted = AV_PIX_FMT_YUV422P10LE;
  if (choice.encoder.id == AV_CODEC_ID_MJPEG) wanted = AV_PIX_FMT_YUVJ420P;
  if (codec::is_lossless(choice.encoder.id) && (!hdr || traits_of(source).depth > 8)) {
    wanted = lossless_format(choice, source);
  }

  const auto formats = pixel_formats_of(choice.encoder);
  if (formats.empty() || std::count(formats.begin(), formats.end(), wanted) != 0) return wanted;
  return avcodec_find_best_pix_fmt_of_list(formats.data(), wanted, 0, nullptr);
}

bool keeps_hdr(const OutputChoice& choice, const FrameFormat& first) {
  const config::Hdr requested = choice.spec.video.hdr;
  if (!first.colors.hdr() || requested == config::Hdr::tonemap) return false;
  const AVPixelFormat format = choose_pixel_format(choice, first.pixel_format, true);
  const bool high_bit_depth = traits_of(format).depth > 8;
  if (requested == config::Hdr::automatic) return high_bit_depth && usually_holds_hdr(choice);
  if (high_bit_depth) return true;
  throw Error(kInvalidValue,
              fmt::format("HDR cannot be kept in the 8 bits of {}. Use a 10-bit pixel_format, or set video.hdr to "
                          "tonemap.",
                          name_of(format)),
              output_pointer(choice.index, "/video/hdr"));
}

/// These differ from BT.709's curve in name only, or so little that every display treats them alike.
bool is_like_bt709(AVColorTransferCharacteristic transfer) {
  return transfer == AVCOL_TRC_SMPTE170M || transfer == AVCOL_TRC_SMPTE240M || transfer == AVCOL_TRC_GAMMA22 ||
         transfer == AVCOL_TRC_GAMMA28 || transfer == AVCOL_TRC_BT2020_10 || transfer == AVCOL_TRC_BT2020_12;
}

Colors choose_colors(const OutputChoice& choice, const FrameFormat& first, bool hdr, gpu::Size size,
                     AVPixelFormat format) {
  const Colors& source = first.colors;
  const bool from_rgb = traits_of(first.pixel_format).rgb;
  const bool standard_definition = is_standard_definition(size);
  // The ProRes encoder can write only some of the older tags.
  const bool keeps_tags = !source.hdr() && !source.wide_gamut() && choice.encoder.id != AV_CODEC_ID_PRORES;
  Colors colors;
  if (hdr || (keeps_tags && standard_definition && source.space.matrix == gpu::Matrix::bt601)) {
    colors = source;
  } else if (keeps_tags && !is_like_bt709(source.transfer)) {
    colors.transfer = source.transfer;
  }
  // Players assume BT.601 for JPEG, and for standard definition video that has no colour tags.
  const bool jpeg = choice.encoder.id == AV_CODEC_ID_MJPEG;
  if (jpeg || (from_rgb && standard_definition && choice.container.is_raw() && !hdr)) {
    colors.space.matrix = gpu::Matrix::bt601;
  }

  colors.space.range = traits_of(format).full_range ? gpu::Range::full : gpu::Range::limited;
  colors.space.siting = jpeg ? gpu::ChromaSiting::center : gpu::ChromaSiting::left;
  // Lossless outputs can signal their chroma siting, and resampling the chroma would cost sharpness.
  if (codec::is_lossless(choice.encoder.id) && source.space.siting == gpu::ChromaSiting::center) {
    colors.space.siting = source.space.siting;
  }
  return colors;
}

SizeRules size_rules(const OutputChoice& choice, AVPixelFormat format, std::int64_t max_pixels) {
  const AVCodecID codec = choice.encoder.id;
  const bool packed_422 = format == AV_PIX_FMT_YUYV422 || format == AV_PIX_FMT_UYVY422;
  const bool any_size =
      codec::is_lossless(codec) || codec == AV_CODEC_ID_VP8 || codec == AV_CODEC_ID_VP9 || codec == AV_CODEC_ID_AV1;
  // An encoder that the job names is never replaced by its fallback, so its own limits count.
  const bool encoder_refuses =
      !choice.spec.video.encoder.empty() && codec::encoder_traits(choice.encoder).needs_even_size;
  return {traits_of(format).grid, any_size && !packed_422 && !encoder_refuses, max_pixels,
          fmt::format("{} in {}", avcodec_get_name(codec), name_of(format))};
}

/// Replaces the preferred encoder with its fallback if it cannot do what is asked, unless the job names an encoder.
const AVCodec* final_encoder(const OutputChoice& choice, gpu::Size size, bool live) {
  const codec::EncoderTraits& traits = codec::encoder_traits(choice.encoder);
  const bool odd = size.width % 2 != 0 || size.height % 2 != 0;
  const bool unsupported = (odd && traits.needs_even_size) || std::min(size.width, size.height) < traits.min_side ||
                           (live && !traits.low_latency);
  const AVCodec* fallback =
      unsupported && choice.spec.video.encoder.empty() ? codec::fallback_encoder(choice.encoder) : nullptr;
  return fallback != nullptr ? fallback : &choice.encoder;
}

void warn_of_dynamic_hdr(const VideoInfo& input, bool keeps_hdr, Warnings& warnings) {
  constexpr int kProfileWithoutBaseLayer = 5;
  if (input.dolby_vision_profile == kProfileWithoutBaseLayer) {
    warnings.add("Dolby Vision profile 5 has no HDR10 or HLG base layer to fall back on, so the colours are wrong.");
  } else if (keeps_hdr && (input.dolby_vision_profile || input.has_hdr10_plus)) {
    warnings.add(fmt::format("The {} metadata was dropped; the output is plain HDR.",
                             input.dolby_vision_profile ? "Dolby Vision" : "HDR10+"));
  }
}

/// Whether the output is to be transparent where the source is, and in its bars. Throws kUnsupportedCodec if the job
/// names a pixel format with alpha that would lose the source's.
bool keeps_alpha(const OutputChoice& choice, const FrameFormat& first) {
  const config::Output& spec = choice.spec;
  if (!traits_of(choice.pixel_format).alpha || spec.background != gpu::kBlack || spec.blur_background) return false;
  const AVCodecID codec = choice.encoder.id;
  if (codec == AV_CODEC_ID_PRORES || (codec == AV_CODEC_ID_VP9 && !choice.container.is_iso_media())) return true;
  if (!traits_of(first.pixel_format).alpha) return false;
  throw Error(kUnsupportedCodec,
              fmt::format("Alpha cannot be kept as {} in {} in the {} container. Use prores with yuva444p10le, vp9 "
                          "with yuva420p in .webm, or a pixel_format without alpha.",
                          codec::codec_name(codec), name_of(choice.pixel_format), choice.container.name),
              output_pointer(choice.index, "/video/pixel_format"));
}

void warn_of_lossless_h264(const OutputChoice& choice, AVPixelFormat format, Warnings& warnings) {
  const bool x264 = codec::encoder_traits(choice.encoder).family == codec::EncoderFamily::x264;
  if (!x264 || choice.spec.video.crf.value_or(1) >= 1 || traits_of(format).depth > 8 ||
      traits_of(format).grid.width == 1) {
    return;
  }
  warnings.add(
      "A crf below 1 makes H.264 lossless, in the High 4:4:4 Predictive profile, which browsers, phones and "
      "televisions cannot play. Set video.crf to 1 or more.");
}

/// A multiple of the frame rate where there is one, so that evenly spaced frames stay so.
int usual_ticks_per_second(AVRational frame_rate) {
  return frame_rate.num <= kMaxIsoTicksPerSecond ? kMaxIsoTicksPerSecond / frame_rate.num * frame_rate.num
                                                 : kMaxIsoTicksPerSecond;
}

void plan_timing(const OutputChoice& choice, const VideoTiming& timing, VideoPlan& plan) {
  const auto& wanted_rate = choice.spec.video.frame_rate;
  const auto allowed_rates = frame_rates_of(*plan.encoder);
  plan.frame_rate = wanted_rate ? to_rational(*wanted_rate) : timing.frame_rate;
  if (!allowed_rates.empty() && !wanted_rate) {
    plan.frame_rate = allowed_rates[av_find_nearest_q_idx(plan.frame_rate, allowed_rates.data())];
  }
  // MPEG-4 part 2 has only 16 bits for its time base.
  plan.constant_rate = plan.live || wanted_rate || !allowed_rates.empty() || plan.encoder->id == AV_CODEC_ID_MPEG4;
  if (plan.constant_rate || choice.container.is_raw()) {
    plan.time_base = av_inv_q(plan.frame_rate);
    return;
  }
  plan.time_base = {1, timing.time_base.den};
  if (timing.time_base.den > (choice.container.is_iso_media() ? kMaxIsoTicksPerSecond : AV_TIME_BASE)) {
    plan.time_base.den = usual_ticks_per_second(plan.frame_rate);
  }
  while (plan.time_base.den < kMinTicksPerSecond) plan.time_base.den *= 2;
}

}  // namespace

void check_video(const OutputChoice& choice, std::int64_t max_pixels) {
  // Any source format will do here, because only lossless codecs depend on it, and they accept any size.
  const AVPixelFormat format = choose_pixel_format(choice, AV_PIX_FMT_YUV420P, false);
  check_given_size(choice.spec, choice.index, size_rules(choice, format, max_pixels));
}

VideoPlan plan_video(const OutputChoice& choice, const config::Input& job_input, const VideoInfo& input,
                     std::int64_t max_pixels, Warnings& warnings) {
  const FrameFormat& first = input.format;
  const bool hdr = keeps_hdr(choice, first);
  const AVPixelFormat format = choose_pixel_format(choice, first.pixel_format, hdr);
  const Framing framing(choice.spec, choice.index, first.geometry, size_rules(choice, format, max_pixels));
  const gpu::Placement placement = framing.placement(first.geometry, choice.spec, traits_of(format).grid);
  VideoPlan plan{.encoder = final_encoder(choice, framing.size(), job_input.live),
                 .framing = framing,
                 .reframing = {framing.first_upright_size(), framing.size(), placement, job_input.rotate_degrees != 0},
                 .pixel_format = format,
                 .colors = choose_colors(choice, first, hdr, framing.size(), format),
                 .hdr = hdr ? first.hdr : HdrMetadata{},
                 .live = job_input.live};
  plan_timing(choice, input.timing, plan);
  plan.fills_gaps = choice.container.name == "hls" && !plan.live;
  plan.takes_second_fields =
      job_input.deinterlace == config::Deinterlace::fields ||
      (choice.spec.video.frame_rate && is_clearly_faster(plan.frame_rate, input.timing.frame_rate));
  plan.keeps_alpha = keeps_alpha(choice, first);
  plan.projection = plan_projection(input, plan.reframing, choice.container, warnings);
  if (input.has_separate_alpha) {
    warnings.add(
        "The image's alpha (transparency) was ignored, because AVIF stores it as a second image. Export it as PNG to "
        "keep it.");
  }
  if (job_input.deinterlace == config::Deinterlace::telecine &&
      std::min(traits_of(first.pixel_format).depth, traits_of(format).depth) > 8) {
    warnings.add(
        "Pulldown is undone in 8 bits, so the output has no more precision than that. Another input.deinterlace keeps "
        "it.");
  }
  warn_of_lossless_h264(choice, format, warnings);
  warn_of_dynamic_hdr(input, plan.colors.hdr(), warnings);
  return plan;
}

}  // namespace stretchd::pipeline::plan
