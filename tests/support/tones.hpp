#pragma once

#include <string>
#include <vector>

/// Audio with a different tone in each channel, and finding those tones again.
namespace stretchd::test {

/// An ffmpeg input (`-f lavfi -i ...`) at 48 kHz with one tone for each channel of `layout`, such as "5.1" or "8c".
[[nodiscard]] std::string tones_input(const std::string& layout, const std::vector<int>& hertz, double seconds,
                                      double level = 0.1);

/// The samples of each channel of an audio track, resampled to kSampleRate but not mixed.
using AudioChannels = std::vector<std::vector<float>>;
[[nodiscard]] AudioChannels decode_channels(const std::string& path, int track = 0);

/// The amplitude of the tone of `hertz` between two times, which should hold a whole number of its cycles.
[[nodiscard]] double tone_level(const std::vector<float>& audio, double hertz, double from_seconds, double to_seconds);

}  // namespace stretchd::test
