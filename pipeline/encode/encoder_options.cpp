#include "pipeline/encode/encoder_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string_view>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/plan/keyframes.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// One entry for each of config::Speed, from ultrafast to placebo.
template <class T>
using BySpeed = std::array<T, 10>;

constexpr BySpeed<const char*> kX26xPresets{"ultrafast", "superfast", "veryfast", "faster",   "fast",
                                            "medium",    "slow",      "slower",   "veryslow", "placebo"};
constexpr BySpeed<int> kVpxSpeeds{8, 7, 6, 5, 4, 3, 2, 1, 0, 0};
constexpr BySpeed<int> kSvtPresets{12, 11, 10, 9, 8, 7, 5, 4, 2, 0};
constexpr BySpeed<int> kAomSpeeds{8, 8, 7, 6, 5, 4, 3, 2, 1, 0};
constexpr BySpeed<int> kRav1eSpeeds{10, 10, 9, 8, 7, 6, 4, 3, 1, 0};

constexpr int kMaxThreads = 16;

/// Sets the default bitrate of encoders that have no constant-quality mode.
constexpr double kDefaultBitsPerPixel = 0.2;

struct Settings {
  AVCodecContext& encoder;
  Dictionary& options;
  const config::Video& video;
  const plan::VideoPlan& plan;
  int cores;

  template <class T>
  [[nodiscard]] T for_speed(const BySpeed<T>& table) const {
    return table.at(static_cast<std::size_t>(video.speed));
  }
  [[nodiscard]] codec::EncoderFamily family() const { return codec::encoder_traits(*plan.encoder).family; }
  [[nodiscard]] bool is_x26x() const {
    return family() == codec::EncoderFamily::x264 || family() == codec::EncoderFamily::x265;
  }
  [[nodiscard]] bool prefers_realtime() const { return video.speed <= config::Speed::veryfast; }
  [[nodiscard]] int frames_in(double seconds) const {
    return static_cast<int>(std::clamp(std::round(seconds * av_q2d(plan.frame_rate)), 1.0, 1e6));
  }
  void set(const char* key, double value) const { options.set(key, fmt::format("{}", value)); }
  void set_crf(double default_crf) const {
    if (!video.bits_per_second) set("crf", video.crf.value_or(default_crf));
  }
  void set_integer_crf(double default_crf, double min_crf) const {
    if (!video.bits_per_second) set("crf", std::max(min_crf, std::round(video.crf.value_or(default_crf))));
  }
};

/// Formats HDR metadata in the notation that x264, x265 and SVT-AV1 share. x264 and x265 take scaled integers, and
/// SVT-AV1 takes decimal fractions.
std::string hdr_parameters(const HdrMetadata& hdr, const char* display_key, const char* level_key, bool as_integers) {
  std::string text;
  if (hdr.mastering && hdr.mastering->has_primaries != 0 && hdr.mastering->has_luminance != 0) {
    const auto number = [&](AVRational value, int units) {
      return as_integers ? fmt::format("{:.0f}", av_q2d(value) * units) : fmt::format("{:.5f}", av_q2d(value));
    };
    const auto point = [&](const AVRational* xy) { return number(xy[0], 50000) + ',' + number(xy[1], 50000); };
    const AVMasteringDisplayMetadata& display = *hdr.mastering;
    text += fmt::format(":{}=G({})B({})R({})WP({})L({},{})", display_key, point(display.display_primaries[1]),
                        point(display.display_primaries[2]), point(display.display_primaries[0]),
                        point(display.white_point), number(display.max_luminance, 10000),
                        number(display.min_luminance, 10000));
  }
  if (hdr.light_level) text += fmt::format(":{}={},{}", level_key, hdr.light_level->MaxCLL, hdr.light_level->MaxFALL);
  return text;
}

void set_x264(const Settings& settings) {
  settings.options.set("preset", settings.for_speed(kX26xPresets));
  settings.set_crf(23);
  // x264's frame threads wait on each other, so it takes three of them to fill two cores.
  settings.encoder.thread_count = std::min(settings.cores * 3 / 2, 2 * kMaxThreads);
  settings.set("forced-idr", 1);
  const std::string parameters = (settings.plan.keyframes ? ":keyint=infinite:scenecut=0" : "") +
                                 hdr_parameters(settings.plan.hdr, "mastering-display", "cll", true);
  if (!parameters.empty()) settings.options.set("x264-params", parameters.substr(1));
}

void set_x265(const Settings& settings) {
  settings.options.set("preset", settings.for_speed(kX26xPresets));
  settings.set_crf(28);
  // This is the number of frame threads, which x265 then derives from the size of its pool.
  settings.encoder.thread_count = 0;
  settings.set("forced-idr", 1);
  settings.options.set("x265-params",
                       fmt::format("log-level=none:pools={}{}{}", settings.cores,
                                   settings.plan.keyframes ? ":keyint=-1:min-keyint=1:scenecut=0:open-gop=0" : "",
                                   hdr_parameters(settings.plan.hdr, "master-display", "max-cll", true)));
}

void set_svt(const Settings& settings) {
  settings.set("preset", settings.for_speed(kSvtPresets));
  settings.set_integer_crf(35, 1);
  const bool forced = settings.plan.keyframes && makes_keyframes_on_request(settings.video, settings.plan);
  if (settings.plan.keyframes && !forced) {
    // SVT-AV1 has to be restarted to force a keyframe, and each restart overshoots the bitrate. So choose a GOP length
    // that puts its own keyframes on the grid wherever possible.
    const double gop_seconds = to_seconds(settings.plan.keyframes->start_of(1) - plan::KeyframeGrid::kTolerance);
    settings.encoder.gop_size =
        static_cast<int>(std::clamp(std::ceil(gop_seconds * av_q2d(settings.plan.frame_rate)), 1.0, 1e6));
  }
  settings.options.set("svtav1-params",
                       fmt::format("lp={}{}{}", settings.cores, forced ? ":enable-force-key-frames=1" : "",
                                   hdr_parameters(settings.plan.hdr, "mastering-display", "content-light", false)));
}

void set_vp9(const Settings& settings) {
  settings.options.set("deadline", settings.prefers_realtime() ? "realtime" : "good");
  settings.set("cpu-used", settings.for_speed(kVpxSpeeds));
  settings.set("row-mt", 1);
  if (settings.prefers_realtime()) settings.set("lag-in-frames", 0);
  settings.set_integer_crf(32, 0);
}

void set_aom(const Settings& settings) {
  settings.options.set("usage", settings.prefers_realtime() ? "realtime" : "good");
  settings.set("cpu-used", settings.for_speed(kAomSpeeds));
  settings.set("row-mt", 1);
  settings.set_integer_crf(32, 0);
}

void set_rate_control(const Settings& settings) {
  if (settings.video.crf) settings.set("crf", *settings.video.crf);
  if (!settings.video.bits_per_second && !settings.video.crf && !codec::is_lossless(settings.encoder.codec_id)) {
    settings.encoder.bit_rate =
        std::llround(kDefaultBitsPerPixel * settings.encoder.width * settings.encoder.height * settings.frames_in(1));
  }
}

/// VP8's CRF works only together with a bitrate, so a bitrate is always set.
void set_vp8(const Settings& settings) {
  set_rate_control(settings);
  if (settings.encoder.bit_rate == 0) {
    settings.encoder.bit_rate = std::int64_t{settings.encoder.width} * settings.encoder.height * settings.frames_in(1);
  }
  settings.set("cpu-used", settings.for_speed(kVpxSpeeds));
}

/// Sets the options of an encoder that belongs to no known family.
void set_by_codec(const Settings& settings) {
  AVCodecContext& encoder = settings.encoder;
  if (encoder.codec_id == AV_CODEC_ID_PRORES) {
    constexpr int kProfileHq = 3;
    constexpr int kProfile4444 = 4;
    encoder.profile = traits_of(settings.plan.pixel_format).grid.width == 1 ? kProfile4444 : kProfileHq;
  } else if (encoder.codec_id == AV_CODEC_ID_FFV1) {
    encoder.gop_size = 1;
    if (std::min(encoder.width, encoder.height) >= 16) encoder.level = 3;  // Version 3 has slices and checksums.
  } else {
    set_rate_control(settings);
  }
}

/// Keyframes on a grid are forced by timestamp, so the encoder must not add its own, either at the end of its GOP or at
/// a scene change. Each encoder ignores the options that it does not have.
void leave_keyframes_to_grid(const Settings& settings, const plan::KeyframeGrid& grid) {
  constexpr int kMaxMpegGopFrames = 600;
  settings.encoder.gop_size = settings.encoder.keyint_min =
      std::max(kMaxMpegGopFrames, settings.frames_in(4 * to_seconds(grid.interval)));
  settings.options.set("sc_threshold", "1000000000");
  for (const char* key : {"forced-idr", "forced_idr", "no-scenecut"}) settings.set(key, 1);
}

/// Adds low latency and a bitrate cap to the encoder's other settings.
void set_live(const Settings& settings) {
  AVCodecContext& encoder = settings.encoder;
  if (codec::is_lossless(encoder.codec_id) || encoder.codec_id == AV_CODEC_ID_PRORES) return;
  const codec::EncoderFamily family = settings.family();
  const std::int64_t cap = encoder.bit_rate > 0 ? encoder.bit_rate : live_bitrate_cap(settings.video, settings.plan);
  encoder.rc_max_rate = cap;
  encoder.rc_buffer_size = static_cast<int>(std::min<std::int64_t>(cap, std::numeric_limits<int>::max()));
  encoder.max_b_frames = 0;
  if (settings.is_x26x()) {
    settings.options.set("tune", "zerolatency");
    if (family == codec::EncoderFamily::x264) {
      // With zerolatency, the threads share the slices of one frame.
      encoder.thread_count = std::min(settings.cores, kMaxThreads);
    }
  } else if (family == codec::EncoderFamily::vp8 || family == codec::EncoderFamily::vp9 ||
             family == codec::EncoderFamily::aom) {
    settings.set("lag-in-frames", 0);
    encoder.bit_rate = cap;  // Together with a CRF, the bitrate acts as a ceiling.
  }
}

}  // namespace

bool makes_keyframes_on_request(const config::Video& video, const plan::VideoPlan& plan) {
  const codec::ForcedKeyframes forced = codec::encoder_traits(*plan.encoder).forced_keyframes;
  return forced == codec::ForcedKeyframes::always ||
         (forced == codec::ForcedKeyframes::only_with_crf && !video.bits_per_second);
}

std::int64_t live_bitrate_cap(const config::Video& video, const plan::VideoPlan& plan) {
  constexpr double kCapBitsPerPixel = 0.1;
  constexpr std::int64_t kMinCapBitsPerSecond = 300'000;
  const double pixels_per_second = av_q2d(plan.frame_rate) * plan.framing.size().width * plan.framing.size().height;
  return video.bits_per_second.value_or(
      std::max<std::int64_t>(kMinCapBitsPerSecond, std::llround(kCapBitsPerPixel * pixels_per_second)));
}

void set_encoder_options(AVCodecContext& encoder, Dictionary& options, const config::Video& video,
                         const plan::VideoPlan& plan, int cores) {
  const Settings settings{encoder, options, video, plan, cores};
  encoder.thread_count = std::min(cores, kMaxThreads);
  encoder.bit_rate = video.bits_per_second.value_or(0);
  encoder.gop_size = settings.frames_in(plan::kDefaultGopSeconds);

  if (settings.is_x26x()) {
    encoder.gop_size = plan.keyframes ? -1 : std::lround(plan::default_gop_frames(plan));
  } else if (plan.keyframes) {
    leave_keyframes_to_grid(settings, *plan.keyframes);
  }
  switch (settings.family()) {
    case codec::EncoderFamily::x264: set_x264(settings); break;
    case codec::EncoderFamily::x265: set_x265(settings); break;
    case codec::EncoderFamily::svt_av1: set_svt(settings); break;
    case codec::EncoderFamily::aom: set_aom(settings); break;
    case codec::EncoderFamily::rav1e: settings.set("speed", settings.for_speed(kRav1eSpeeds)); break;
    case codec::EncoderFamily::vp8: set_vp8(settings); break;
    case codec::EncoderFamily::vp9: set_vp9(settings); break;
    case codec::EncoderFamily::other: set_by_codec(settings); break;
  }
  if (plan.live) set_live(settings);
}

}  // namespace stretchd::pipeline::encode
