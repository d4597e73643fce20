#include "tests/support/numbered.hpp"

#include <fmt/core.h>

#include <cstdint>
#include <iterator>
#include <numeric>
#include <sstream>

#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

constexpr int kBits = 16;

}  // namespace

std::string make_numbered_clip(const std::string& path, const NumberedClip& clip) {
  const int top = clip.size.height / 4 * 2;
  const std::string graph = fmt::format(
      "color=s={0}x2:r={1},format=yuv444p,geq=lum='16+219*mod(floor(N/pow(2,X)),2)':cb=128:cr=128,"
      "scale={2}:{3}:flags=neighbor,setsar=1,format=yuv420p[number];"
      "testsrc2=s={2}x{4}:r={1}[pattern];[number][pattern]vstack,trim=end_frame={5}",
      kBits, clip.rate, clip.size.width, top, clip.size.height - top, clip.frames);
  std::vector<std::string> arguments{"-f", "lavfi", "-i", graph};
  if (clip.audio) {
    const std::size_t slash = clip.rate.find('/');
    const double rate =
        std::stod(clip.rate) / (slash == std::string::npos ? 1 : std::stod(clip.rate.substr(slash + 1)));
    arguments.insert(arguments.end(), {"-f", "lavfi", "-i", fmt::format("sine=r=48000:d={}", clip.frames / rate)});
  }
  std::istringstream words(clip.arguments);
  arguments.insert(arguments.end(), std::istream_iterator<std::string>(words), {});
  arguments.push_back("file:" + path);
  ffmpeg(arguments);
  return path;
}

std::vector<int> read_numbers(const std::string& path) {
  const std::string columns =
      ffmpeg({"-i", path, "-map", "0:v:0", "-vsync", "passthrough", "-enc_time_base", "-1", "-vf",
              fmt::format("crop=iw:ih/4:0:ih/8,scale={}:1:flags=area,format=gray", kBits), "-f", "rawvideo", "-"});
  std::vector<int> numbers(columns.size() / kBits);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (static_cast<std::uint8_t>(columns[i]) > 127) numbers.at(i / kBits) |= 1 << (i % kBits);
  }
  return numbers;
}

std::vector<int> numbers_up_to(int count, int first) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

}  // namespace stretchd::test
