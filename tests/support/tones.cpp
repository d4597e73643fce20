#include "tests/support/tones.hpp"

#include <fmt/format.h>

#include <complex>
#include <cstring>
#include <numbers>
#include <stdexcept>

#include "tests/support/media.hpp"

namespace stretchd::test {

std::string tones_input(const std::string& layout, const std::vector<int>& hertz, double seconds, double level) {
  std::vector<std::string> channels;
  channels.reserve(hertz.size());
  for (const int each : hertz) channels.push_back(fmt::format("{}*sin(2*PI*{}*t)", level, each));
  return fmt::format("-f lavfi -i aevalsrc={}:c={}:s=48000:d={}", fmt::join(channels, "|"), layout, seconds);
}

AudioChannels decode_channels(const std::string& path, int track) {
  // A WAV header gives the number of channels, which spares a run of ffprobe.
  const std::string wav = ffmpeg(
      fmt::format("-i {} -map 0:a:{} -ar {} -c:a pcm_f32le -map_metadata -1 -f wav -", path, track, kSampleRate));
  AudioChannels channels(wav.at(wav.find("fmt ") + 10));
  std::size_t channel = 0;
  for (std::size_t at = wav.find("data") + 8; at + sizeof(float) <= wav.size(); at += sizeof(float)) {
    std::memcpy(&channels[channel++ % channels.size()].emplace_back(), &wav[at], sizeof(float));
  }
  return channels;
}

double tone_level(const std::vector<float>& audio, double hertz, double from_seconds, double to_seconds) {
  const auto first = static_cast<std::size_t>(from_seconds * kSampleRate);
  const auto last = static_cast<std::size_t>(to_seconds * kSampleRate);
  if (last > audio.size()) throw std::runtime_error(fmt::format("the audio has only {} samples", audio.size()));
  const std::complex<double> step = std::polar(1.0, 2 * std::numbers::pi * hertz / kSampleRate);
  std::complex<double> phase = 1;
  std::complex<double> sum;
  for (std::size_t i = first; i < last; ++i, phase *= step) sum += phase * static_cast<double>(audio[i]);
  return 2 * std::abs(sum) / static_cast<double>(last - first);
}

}  // namespace stretchd::test
