#include "tests/support/playlist.hpp"

#include <sstream>

#include "tests/support/files.hpp"

namespace stretchd::test {

std::vector<Segment> segments_of(const std::string& path) {
  std::vector<Segment> segments;
  std::istringstream lines(read_file(path));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("#EXTINF:")) segments.push_back({.seconds = std::stod(line.substr(8))});
    if (!line.starts_with('#')) segments.back().path = std::filesystem::path(path).replace_filename(line);
  }
  return segments;
}

}  // namespace stretchd::test
