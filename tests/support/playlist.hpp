#pragma once

#include <string>
#include <vector>

namespace stretchd::test {

struct Segment {
  std::string path;
  double seconds = 0;
};

/// The segments of the HLS media playlist at `path`, with the lengths that it states.
[[nodiscard]] std::vector<Segment> segments_of(const std::string& path);

}  // namespace stretchd::test
