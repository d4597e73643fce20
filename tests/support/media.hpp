#pragma once

#include <array>
#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "gpu/core/geometry.hpp"

/// Making and reading clips with the ffmpeg and ffprobe programs. Everything here throws when they fail.
namespace stretchd::test {

/// Runs ffmpeg quietly, overwriting, and returns its standard output. `arguments` is split at spaces, with no quoting.
std::string ffmpeg(const std::string& arguments, const std::string& folder = {});
std::string ffmpeg(const std::vector<std::string>& arguments, const std::string& folder = {});

struct ClipOptions {
  gpu::Size size{160, 90};
  int frames = 10;  ///< At 25 a second.
  bool audio = false;
};
/// Writes a moving test pattern with the container's usual codecs, and returns `path`.
std::string make_clip(const std::string& path, const ClipOptions& options = {});

/// ffprobe's `format`, `streams` and `chapters`.
[[nodiscard]] nlohmann::json probe(const std::string& path);
/// ffprobe's description of one stream, such as "v:0" or "a:1"; null if there is none.
[[nodiscard]] nlohmann::json probe_stream(const std::string& path, const std::string& stream = "v:0");
/// ffprobe's description of each decoded frame of a stream.
[[nodiscard]] nlohmann::json probe_frames(const std::string& path, const std::string& stream = "v:0");
/// When each decoded frame of a stream is shown, in seconds.
[[nodiscard]] std::vector<double> frame_times(const std::string& path, const std::string& stream = "v:0");

struct Samples {
  gpu::Size size;
  std::vector<std::uint16_t> values;

  [[nodiscard]] int at(int x, int y) const { return values.at(static_cast<std::size_t>(y) * size.width + x); }
  [[nodiscard]] double mean(gpu::Rect rect) const;
  /// The smallest rectangle that holds every sample further than `tolerance` from `background`; empty if none is.
  [[nodiscard]] gpu::Rect bounds_of_other_than(int background, int tolerance) const;
};

/// The planes of one decoded frame: Y, Cb and Cr, or R, G and B.
using Picture = std::array<Samples, 3>;

struct DecodeOptions {
  /// "rgb24" or planar YUV such as "yuv420p" or "yuv444p10le". Samples are untouched if it is the clip's own.
  std::string pixel_format = "yuv420p";
  std::string filter;   ///< An ffmpeg filter chain to apply first.
  int max_frames = 0;   ///< 0 means all.
  gpu::Size size;       ///< What `filter` gives; by default the size of the stream.
  bool rotate = false;  ///< Whether ffmpeg applies the rotation flag.
};
/// Every frame once, none dropped or repeated.
[[nodiscard]] std::vector<Picture> decode_frames(const std::string& path, const DecodeOptions& options = {});

/// In decibels, 100 for equal samples. The sizes must match.
[[nodiscard]] double psnr(const Samples& a, const Samples& b, int peak = 255);

inline constexpr int kSampleRate = 48000;
/// An audio track as mono at kSampleRate, from its own first sample on.
[[nodiscard]] std::vector<float> decode_audio(const std::string& path, int track = 0);
/// The root mean square of `audio` between two times.
[[nodiscard]] double loudness(const std::vector<float>& audio, double from_seconds, double to_seconds);
/// The frequency of a plain tone between two times, in hertz, from its zero crossings.
[[nodiscard]] double pitch(const std::vector<float>& audio, double from_seconds, double to_seconds);

}  // namespace stretchd::test
