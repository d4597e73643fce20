#pragma once

#include <cstdint>
#include <string_view>

#include "pipeline/input/demux/container_details.hpp"
#include "tests/fuzz/memory_file.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/take.hpp"

namespace stretchd::fuzz {

/// Checks the crop that is found in a file of `format`. `input` begins with what the demuxer would have said: the
/// track's index (one byte), its width and height (two each) and its pixel aspect (four and four). The file follows.
inline void check_container_crop(const char* format, std::string_view input) {
  const int track = take<std::uint8_t>(input) % 4;
  const int width = take<std::uint16_t>(input);
  const int height = take<std::uint16_t>(input);
  const AVRational pixel_aspect{take<std::int32_t>(input), take<std::int32_t>(input)};
  const FakeInput file(format, input, track + 1);
  AVStream& video = file.last_track();
  video.codecpar->width = width;
  video.codecpar->height = height;
  video.sample_aspect_ratio = pixel_aspect;

  const pipeline::input::demux::ContainerHints hints =
      pipeline::input::demux::read_container_details(file.context(), video).video;
  const auto [left, top, right, bottom] = hints.crop;
  require(left >= 0 && top >= 0 && right >= 0 && bottom >= 0, "no margin is negative");
  require(left + top + right + bottom == 0 || (left + right < width && top + bottom < height),
          "a crop leaves a frame that is not empty");
  require(!hints.pixel_aspect || (hints.pixel_aspect->num > 0 && hints.pixel_aspect->den > 0),
          "a pixel aspect is positive");
  require(file.reads_on(), "the position in the file is kept");
}

}  // namespace stretchd::fuzz
