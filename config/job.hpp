#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "gpu/core/color.hpp"
#include "gpu/core/scaling.hpp"

/// The job document, typed. docs/jobs.md describes each key. An empty string or optional means "not given".
namespace stretchd::config {

struct RawInput {
  gpu::Size size;
  std::string pixel_format = "yuv420p";
  gpu::Ratio frame_rate{25, 1};
};

enum class Deinterlace { automatic, on, off, fields, telecine };

struct Input {
  std::string url;
  std::optional<RawInput> raw;
  std::optional<gpu::Ratio> aspect;
  int rotate_degrees = 0;  ///< Clockwise, after the file's own orientation.
  std::optional<gpu::Ratio> frame_rate;
  Deinterlace deinterlace = Deinterlace::automatic;
  double start_seconds = 0;
  std::optional<double> duration_seconds;
  bool live = false;
  bool listen = false;
};

enum class VideoCodec { automatic, h264, hevc, av1, vp9, prores, ffv1, raw };
enum class Speed { ultrafast, superfast, veryfast, faster, fast, medium, slow, slower, veryslow, placebo };
enum class Hdr { automatic, keep, tonemap };

struct Video {
  VideoCodec codec = VideoCodec::automatic;
  std::string encoder;
  std::optional<double> crf;
  std::optional<std::int64_t> bits_per_second;
  Speed speed = Speed::veryfast;
  std::string pixel_format;
  std::optional<gpu::Ratio> frame_rate;
  std::optional<double> keyframe_interval_seconds;
  Hdr hdr = Hdr::automatic;
};

/// An index among the input's audio or subtitle tracks, or a language.
using TrackSelector = std::variant<int, std::string>;

/// Which of the input's audio or subtitle tracks an output gets.
struct TrackChoice {
  bool all = true;
  std::vector<TrackSelector> selectors;  ///< In the output's order. If `all` is false and this is empty, it gets none.

  [[nodiscard]] bool none() const { return !all && selectors.empty(); }
  friend bool operator==(const TrackChoice&, const TrackChoice&) = default;
};

enum class AudioCodec { automatic, copy, aac, opus, flac, none };

struct Audio {
  AudioCodec codec = AudioCodec::automatic;
  std::optional<std::int64_t> bits_per_second;
  TrackChoice track;
  bool merge = false;
  std::optional<int> channels;
  std::optional<int> sample_rate_hz;
};

struct Subtitles {
  TrackChoice track;
};

struct Output {
  std::string url;
  std::string format;
  std::optional<int> width;
  std::optional<int> height;
  std::optional<gpu::Ratio> aspect;
  gpu::Scaling scaling = gpu::Scaling::letterbox;
  gpu::Filter filter = gpu::Filter::bicubic;
  std::optional<gpu::Rect> source_rect;
  bool crop_black_bars = false;  ///< `source_rect` is "auto": detect black bars and crop them.
  std::optional<gpu::Rect> dest_rect;
  gpu::Color background = gpu::kBlack;
  bool blur_background = false;
  bool rtl = false;
  bool upscale = true;
  gpu::Focus focus;
  Video video;
  Audio audio;
  Subtitles subtitles;
  bool overwrite = false;
  bool keep_location = false;
  std::string master_playlist;  ///< HLS outputs with the same master playlist form an ABR ladder.
};

enum class Backend { automatic, cpu, vulkan };

struct Webhook {
  std::string url;
  std::string secret;
};

struct Job {
  Input input;
  std::vector<Output> outputs;
  Backend backend = Backend::automatic;
  int priority = 0;
  std::map<std::string, std::string> labels;
  std::optional<Webhook> webhook;
  std::optional<double> timeout_seconds;
  /// What had to be guessed to read the document's text. They are not part of the document, and the caller that read
  /// it must show them.
  std::vector<std::string> warnings;
};

}  // namespace stretchd::config
