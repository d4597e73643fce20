#include "pipeline/input/demux/mxf_display.hpp"

#include <map>

#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

constexpr std::size_t kKeyBytes = 16;
/// The first 14 bytes of the key of every structural metadata set.
constexpr std::string_view kSetKey("\x06\x0e\x2b\x34\x02\x53\x01\x01\x0d\x01\x01\x01\x01\x01", 14);

enum Tag : std::uint64_t {
  kSampledXOffset = 0x3206,
  kSampledYOffset = 0x3207,
  kDisplayHeight = 0x3208,
  kDisplayWidth = 0x3209,
  kDisplayXOffset = 0x320a,
  kDisplayYOffset = 0x320b,
  kFrameLayout = 0x320c,
};

/// The numbers in the local set that `bytes` begins with, by tag.
std::map<std::uint64_t, std::int64_t> read_set(std::string_view bytes) {
  // The length is one byte, or a byte that says how many follow.
  const std::uint64_t first = big_endian(bytes, kKeyBytes, 1);
  const std::size_t length_bytes = first < 0x80 ? 0 : first - 0x80;
  const std::uint64_t length = first < 0x80 ? first : big_endian(bytes, kKeyBytes + 1, length_bytes);
  std::map<std::uint64_t, std::int64_t> values;
  for (bytes = after(bytes, kKeyBytes + 1 + length_bytes).substr(0, length); !bytes.empty();) {
    const std::size_t size = big_endian(bytes, 2, 2);
    if (size <= 4) values[big_endian(bytes, 0, 2)] = static_cast<std::int32_t>(big_endian(bytes, 4, size));
    bytes = after(bytes, 4 + size);
  }
  return values;
}

}  // namespace

std::optional<Margins> mxf_display_margins(std::string_view header, gpu::Size coded) {
  constexpr int kSeparateFields = 1;
  constexpr int kSegmentedFrame = 4;
  // The generic, CDCI, RGBA and MPEG picture descriptors.
  constexpr std::string_view kDescriptors = "\x27\x28\x29\x51";
  for (std::size_t at = header.find(kSetKey); at != std::string_view::npos; at = header.find(kSetKey, at + 1)) {
    if (kDescriptors.find(static_cast<char>(big_endian(header, at + kSetKey.size(), 1))) == std::string_view::npos) {
      continue;
    }
    auto set = read_set(header.substr(at));
    const int fields = set[kFrameLayout] == kSeparateFields || set[kFrameLayout] == kSegmentedFrame ? 2 : 1;
    const std::int64_t left = set[kSampledXOffset] + set[kDisplayXOffset];
    const std::int64_t top = fields * (set[kSampledYOffset] + set[kDisplayYOffset]);
    const std::int64_t right = coded.width - left - set[kDisplayWidth];
    const std::int64_t bottom = coded.height - top - fields * set[kDisplayHeight];
    // Some writers give the height of a field where that of the frame belongs.
    const bool plausible = std::min({left, top, right, bottom}) >= 0 && 2 * (left + right) < coded.width &&
                           3 * (top + bottom) < coded.height;
    if (!plausible || left + top + right + bottom == 0) break;
    return Margins{static_cast<int>(left), static_cast<int>(top), static_cast<int>(right), static_cast<int>(bottom)};
  }
  return std::nullopt;
}

}  // namespace stretchd::pipeline::input::demux
