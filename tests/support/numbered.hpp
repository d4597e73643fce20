#pragma once

#include <string>
#include <vector>

#include "gpu/core/geometry.hpp"

/// Clips whose frames show their own number, as 16 black or white columns that survive stretching and lossy coding.
namespace stretchd::test {

struct NumberedClip {
  int frames = 100;
  std::string rate = "25";
  gpu::Size size{128, 72};
  bool audio = false;  ///< A tone of 440 Hz.
  /// For ffmpeg, before the output's name; split at spaces.
  std::string arguments = "-c:v libx264 -preset veryfast -g 25";
};

/// Numbers the frames from 0, and returns `path`. The lower half of the frame is a moving pattern.
std::string make_numbered_clip(const std::string& path, const NumberedClip& clip = {});

/// The number in each frame of a clip, which must show the whole frame with no bars.
[[nodiscard]] std::vector<int> read_numbers(const std::string& path);

/// `count` numbers, from `first` up.
[[nodiscard]] std::vector<int> numbers_up_to(int count, int first = 0);

}  // namespace stretchd::test
