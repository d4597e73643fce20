#include "tests/support/media.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>
#include <nlohmann/json.hpp>
#include <span>
#include <sstream>
#include <stdexcept>

#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

std::string output_of(std::vector<std::string> argv, const std::vector<std::string>& arguments,
                      const std::string& folder = {}) {
  argv.insert(argv.end(), arguments.begin(), arguments.end());
  CommandResult result = run(argv, {.folder = folder});
  if (result.exit_code == 0) return std::move(result.out);
  std::string line;
  for (const std::string& word : argv) line += word + ' ';
  throw std::runtime_error(line + "failed: " + result.err);
}

nlohmann::json ffprobe(const std::vector<std::string>& arguments) {
  return nlohmann::json::parse(output_of({"ffprobe", "-v", "error", "-of", "json"}, arguments));
}

Samples read_samples(const std::uint8_t* bytes, gpu::Size size, int step, bool wide) {
  Samples samples{size, std::vector<std::uint16_t>(static_cast<std::size_t>(size.width) * size.height)};
  for (std::uint16_t& value : samples.values) {
    value = wide ? bytes[0] | bytes[1] << 8 : bytes[0];
    bytes += step;
  }
  return samples;
}

/// Reads one frame of raw video and moves `bytes` past it.
Picture read_frame(std::span<const std::uint8_t>& bytes, gpu::Size size, const std::string& format) {
  const bool rgb = format == "rgb24";
  const bool wide = format.ends_with("le");
  const bool half_height = format.find("420") != std::string::npos;
  const bool half_width = half_height || format.find("422") != std::string::npos;
  const gpu::Size chroma{half_width ? (size.width + 1) / 2 : size.width,
                         half_height ? (size.height + 1) / 2 : size.height};
  const std::size_t step = wide ? 2 : 1;
  const std::size_t luma_bytes = step * size.width * size.height;
  const std::size_t chroma_bytes = step * chroma.width * chroma.height;
  if (bytes.size() < luma_bytes + 2 * chroma_bytes) throw std::runtime_error("frames are not of the expected size");

  const std::array<std::size_t, 3> offsets{0, luma_bytes, luma_bytes + chroma_bytes};
  Picture frame;
  for (std::size_t plane = 0; plane < 3; ++plane) {
    frame[plane] = rgb ? read_samples(&bytes[plane], size, 3, false)
                       : read_samples(&bytes[offsets[plane]], plane == 0 ? size : chroma, step, wide);
  }
  bytes = bytes.subspan(luma_bytes + 2 * chroma_bytes);
  return frame;
}

std::span<const float> between(const std::vector<float>& audio, double from_seconds, double to_seconds) {
  const auto first = static_cast<std::size_t>(from_seconds * kSampleRate);
  const auto last = static_cast<std::size_t>(to_seconds * kSampleRate);
  if (last > audio.size()) throw std::runtime_error(fmt::format("the audio has only {} samples", audio.size()));
  return std::span(audio).subspan(first, last - first);
}

}  // namespace

std::string ffmpeg(const std::vector<std::string>& arguments, const std::string& folder) {
  return output_of({"ffmpeg", "-nostdin", "-v", "error", "-y"}, arguments, folder);
}

std::string ffmpeg(const std::string& arguments, const std::string& folder) {
  std::istringstream words(arguments);
  return ffmpeg(std::vector<std::string>(std::istream_iterator<std::string>(words), {}), folder);
}

std::string make_clip(const std::string& path, const ClipOptions& options) {
  const double seconds = options.frames / 25.0;
  std::vector<std::string> arguments{
      "-f", "lavfi", "-i", fmt::format("testsrc2=s={}x{}:d={}", options.size.width, options.size.height, seconds)};
  if (options.audio) {
    arguments.insert(arguments.end(), {"-f", "lavfi", "-i", fmt::format("sine=r=48000:d={}", seconds)});
  }
  arguments.insert(arguments.end(), {"-preset:v", "ultrafast", "file:" + path});
  ffmpeg(arguments);
  return path;
}

nlohmann::json probe(const std::string& path) {
  return ffprobe({"-show_format", "-show_streams", "-show_chapters", path});
}

nlohmann::json probe_stream(const std::string& path, const std::string& stream) {
  const nlohmann::json streams = ffprobe({"-show_streams", "-select_streams", stream, path}).at("streams");
  return streams.empty() ? nlohmann::json() : streams[0];
}

nlohmann::json probe_frames(const std::string& path, const std::string& stream) {
  return ffprobe({"-show_frames", "-select_streams", stream, path}).at("frames");
}

std::vector<double> frame_times(const std::string& path, const std::string& stream) {
  std::vector<double> times;
  for (const auto& frame : probe_frames(path, stream)) {
    times.push_back(std::stod(frame.value("best_effort_timestamp_time", "nan")));
  }
  return times;
}

double Samples::mean(gpu::Rect rect) const {
  double sum = 0;
  for (int y = rect.top; y < rect.bottom; ++y) {
    for (int x = rect.left; x < rect.right; ++x) sum += at(x, y);
  }
  return sum / rect.width() / rect.height();
}

gpu::Rect Samples::bounds_of_other_than(int background, int tolerance) const {
  gpu::Rect bounds{size.width, size.height, 0, 0};
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      if (std::abs(at(x, y) - background) <= tolerance) continue;
      bounds = {std::min(bounds.left, x), std::min(bounds.top, y), std::max(bounds.right, x + 1), y + 1};
    }
  }
  return bounds.empty() ? gpu::Rect{} : bounds;
}

std::vector<Picture> decode_frames(const std::string& path, const DecodeOptions& options) {
  gpu::Size size = options.size;
  if (size.width == 0) {
    const nlohmann::json stream = probe_stream(path);
    size = {stream.at("width"), stream.at("height")};
  }
  std::vector<std::string> arguments{"-i", path, "-map", "0:V:0", "-fps_mode", "passthrough"};
  if (!options.rotate) arguments.insert(arguments.begin(), "-noautorotate");
  if (!options.filter.empty()) arguments.insert(arguments.end(), {"-vf", options.filter});
  if (options.max_frames > 0) arguments.insert(arguments.end(), {"-frames:v", std::to_string(options.max_frames)});
  arguments.insert(arguments.end(), {"-pix_fmt", options.pixel_format, "-f", "rawvideo", "-"});
  const std::string raw = ffmpeg(arguments);

  std::span bytes(reinterpret_cast<const std::uint8_t*>(raw.data()), raw.size());
  std::vector<Picture> frames;
  while (!bytes.empty()) frames.push_back(read_frame(bytes, size, options.pixel_format));
  return frames;
}

double psnr(const Samples& a, const Samples& b, int peak) {
  if (a.size != b.size) throw std::runtime_error("psnr of planes of different sizes");
  double squares = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    const double difference = a.values[i] - b.values[i];
    squares += difference * difference;
  }
  return squares == 0 ? 100 : 10 * std::log10(1.0 * peak * peak * a.values.size() / squares);
}

std::vector<float> decode_audio(const std::string& path, int track) {
  const std::string raw = ffmpeg(std::vector<std::string>{"-i", path, "-map", fmt::format("0:a:{}", track), "-ac", "1",
                                                          "-ar", std::to_string(kSampleRate), "-f", "f32le", "-"});
  std::vector<float> audio(raw.size() / sizeof(float));
  if (!audio.empty()) std::memcpy(audio.data(), raw.data(), audio.size() * sizeof(float));
  return audio;
}

double loudness(const std::vector<float>& audio, double from_seconds, double to_seconds) {
  const auto part = between(audio, from_seconds, to_seconds);
  double squares = 0;
  for (const float sample : part) squares += sample * sample;
  return std::sqrt(squares / part.size());
}

double pitch(const std::vector<float>& audio, double from_seconds, double to_seconds) {
  const auto part = between(audio, from_seconds, to_seconds);
  int rises = 0;
  for (std::size_t i = 1; i < part.size(); ++i) rises += part[i - 1] < 0 && part[i] >= 0 ? 1 : 0;
  return rises / (to_seconds - from_seconds);
}

}  // namespace stretchd::test
