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

/// For encoders with no constant-quality mode.
constexpr double kUsualBitsPerPixel = 0.2;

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
  [[nodiscard]] bool hurried() const { return video.speed <= config::Speed::veryfast; }
  [[nodiscard]] int frames_in(double seconds) const {
    return static_cast<int>(std::clamp(std::round(seconds * av_q2d(plan.frame_rate)), 1.0, 1e6));
  }
  void set(const char* key, double value) const { options.set(key, fmt::format("{}", value)); }
  void set_crf(double usual) const {
    if (!video.bits_per_second) set("crf", video.crf.value_or(usual));
  }
  void set_whole_crf(double usual, double least) const {
    if (!video.bits_per_second) set("crf", std::max(least, std::round(video.crf.value_or(usual))));
  }
};

/// In the notation that x264, x265 and SVT-AV1 share. The first two count in whole units, and SVT-AV1 in fractions.
std::string hdr_parameters(const HdrMetadata& hdr, const char* display_key, const char* level_key, bool whole_units) {
  std::string text;
  if (hdr.mastering && hdr.mastering->has_primaries != 0 && hdr.mastering->has_luminance != 0) {
    const auto number = [&](AVRational value, int units) {
      return whole_units ? fmt::format("{:.0f}", av_q2d(value) * units) : fmt::format("{:.5f}", av_q2d(value));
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

void set_x264(const Settings& s) {
  s.options.set("preset", s.for_speed(kX26xPresets));
  s.set_crf(23);
  // Its frame threads wait on each other, so it takes three to fill two cores.
  s.encoder.thread_count = std::min(s.cores * 3 / 2, 2 * kMaxThreads);
  s.set("forced-idr", 1);
  const std::string parameters = (s.plan.keyframes ? ":keyint=infinite:scenecut=0" : "") +
                                 hdr_parameters(s.plan.hdr, "mastering-display", "cll", true);
  if (!parameters.empty()) s.options.set("x264-params", parameters.substr(1));
}

void set_x265(const Settings& s) {
  s.options.set("preset", s.for_speed(kX26xPresets));
  s.set_crf(28);
  s.encoder.thread_count = 0;  // Its number of frame threads, which it works out from the pool.
  s.set("forced-idr", 1);
  s.options.set("x265-params", fmt::format("log-level=none:pools={}{}{}", s.cores,
                                           s.plan.keyframes ? ":keyint=-1:min-keyint=1:scenecut=0:open-gop=0" : "",
                                           hdr_parameters(s.plan.hdr, "master-display", "max-cll", true)));
}

void set_svt(const Settings& s) {
  s.set("preset", s.for_speed(kSvtPresets));
  s.set_whole_crf(35, 1);
  const bool forced = s.plan.keyframes && makes_keyframes_on_request(s.video, s.plan);
  if (s.plan.keyframes && !forced) {
    // Each fresh start overshoots the bitrate, so let its own count meet the grid wherever that can be.
    const double longest = to_seconds(s.plan.keyframes->start_of(1) - plan::KeyframeGrid::kTolerance);
    s.encoder.gop_size = static_cast<int>(std::clamp(std::ceil(longest * av_q2d(s.plan.frame_rate)), 1.0, 1e6));
  }
  s.options.set("svtav1-params", fmt::format("lp={}{}{}", s.cores, forced ? ":enable-force-key-frames=1" : "",
                                             hdr_parameters(s.plan.hdr, "mastering-display", "content-light", false)));
}

void set_vp9(const Settings& s) {
  s.options.set("deadline", s.hurried() ? "realtime" : "good");
  s.set("cpu-used", s.for_speed(kVpxSpeeds));
  s.set("row-mt", 1);
  if (s.hurried()) s.set("lag-in-frames", 0);
  s.set_whole_crf(32, 0);
}

void set_aom(const Settings& s) {
  s.options.set("usage", s.hurried() ? "realtime" : "good");
  s.set("cpu-used", s.for_speed(kAomSpeeds));
  s.set("row-mt", 1);
  s.set_whole_crf(32, 0);
}

void set_rate_control(const Settings& s) {
  if (s.video.crf) s.set("crf", *s.video.crf);
  if (!s.video.bits_per_second && !s.video.crf && !codec::is_lossless(s.encoder.codec_id)) {
    s.encoder.bit_rate = std::llround(kUsualBitsPerPixel * s.encoder.width * s.encoder.height * s.frames_in(1));
  }
}

/// VP8's crf is only a floor under a bitrate, so it always needs one.
void set_vp8(const Settings& s) {
  set_rate_control(s);
  if (s.encoder.bit_rate == 0) s.encoder.bit_rate = std::int64_t{s.encoder.width} * s.encoder.height * s.frames_in(1);
  s.set("cpu-used", s.for_speed(kVpxSpeeds));
}

/// For an encoder of no known family.
void set_by_codec(const Settings& s) {
  AVCodecContext& encoder = s.encoder;
  if (encoder.codec_id == AV_CODEC_ID_PRORES) {
    constexpr int kHq = 3;
    constexpr int k4444 = 4;
    encoder.profile = traits_of(s.plan.pixel_format).grid.width == 1 ? k4444 : kHq;
  } else if (encoder.codec_id == AV_CODEC_ID_FFV1) {
    encoder.gop_size = 1;
    if (std::min(encoder.width, encoder.height) >= 16) encoder.level = 3;  // Slices, with checksums.
  } else {
    set_rate_control(s);
  }
}

/// Keyframes on a grid are forced by their time, so the encoder must make none by its own count or at a scene cut.
/// Each encoder ignores the options that it does not have.
void leave_keyframes_to_grid(const Settings& s, const plan::KeyframeGrid& grid) {
  constexpr int kLongestMpegGop = 600;
  s.encoder.gop_size = s.encoder.keyint_min = std::max(kLongestMpegGop, s.frames_in(4 * to_seconds(grid.interval)));
  s.options.set("sc_threshold", "1000000000");
  for (const char* key : {"forced-idr", "forced_idr", "no-scenecut"}) s.set(key, 1);
}

/// On top of the encoder's usual settings.
void set_live(const Settings& s) {
  AVCodecContext& encoder = s.encoder;
  if (codec::is_lossless(encoder.codec_id) || encoder.codec_id == AV_CODEC_ID_PRORES) return;
  const codec::EncoderFamily family = s.family();
  const std::int64_t cap = encoder.bit_rate > 0 ? encoder.bit_rate : live_bitrate_cap(s.video, s.plan);
  encoder.rc_max_rate = cap;
  encoder.rc_buffer_size = static_cast<int>(std::min<std::int64_t>(cap, std::numeric_limits<int>::max()));
  encoder.max_b_frames = 0;
  if (s.is_x26x()) {
    s.options.set("tune", "zerolatency");
    if (family == codec::EncoderFamily::x264)
      encoder.thread_count = std::min(s.cores, kMaxThreads);  // They share a frame's slices.
  } else if (family == codec::EncoderFamily::vp8 || family == codec::EncoderFamily::vp9 ||
             family == codec::EncoderFamily::aom) {
    s.set("lag-in-frames", 0);
    encoder.bit_rate = cap;  // Beside a crf, it is the ceiling.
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
  constexpr std::int64_t kMinCap = 300'000;
  const double pixels_per_second = av_q2d(plan.frame_rate) * plan.framing.size().width * plan.framing.size().height;
  return video.bits_per_second.value_or(
      std::max<std::int64_t>(kMinCap, std::llround(kCapBitsPerPixel * pixels_per_second)));
}

void set_encoder_options(AVCodecContext& encoder, Dictionary& options, const config::Video& video,
                         const plan::VideoPlan& plan, int cores) {
  const Settings s{encoder, options, video, plan, cores};
  encoder.thread_count = std::min(cores, kMaxThreads);
  encoder.bit_rate = video.bits_per_second.value_or(0);
  encoder.gop_size = s.frames_in(plan::kUsualKeyframeSeconds);

  if (s.is_x26x()) {
    encoder.gop_size = plan.keyframes ? -1 : std::lround(plan::usual_keyframe_distance(plan));
  } else if (plan.keyframes) {
    leave_keyframes_to_grid(s, *plan.keyframes);
  }
  switch (s.family()) {
    case codec::EncoderFamily::x264: set_x264(s); break;
    case codec::EncoderFamily::x265: set_x265(s); break;
    case codec::EncoderFamily::svt_av1: set_svt(s); break;
    case codec::EncoderFamily::aom: set_aom(s); break;
    case codec::EncoderFamily::rav1e: s.set("speed", s.for_speed(kRav1eSpeeds)); break;
    case codec::EncoderFamily::vp8: set_vp8(s); break;
    case codec::EncoderFamily::vp9: set_vp9(s); break;
    case codec::EncoderFamily::other: set_by_codec(s); break;
  }
  if (plan.live) set_live(s);
}

}  // namespace stretchd::pipeline::encode
