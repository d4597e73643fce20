#include "pipeline/input/demux/matroska_crop.hpp"

#include <bit>
#include <cstdint>

namespace stretchd::pipeline::input::demux {
namespace {

// Element IDs of RFC 9559.
constexpr std::uint64_t kSegment = 0x18538067;
constexpr std::uint64_t kTracks = 0x1654ae6b;
constexpr std::uint64_t kCluster = 0x1f43b675;
constexpr std::uint64_t kTrackEntry = 0xae;
constexpr std::uint64_t kVideo = 0xe0;
constexpr std::uint64_t kCropBottom = 0x54aa;
constexpr std::uint64_t kCropTop = 0x54bb;
constexpr std::uint64_t kCropLeft = 0x54cc;
constexpr std::uint64_t kCropRight = 0x54dd;

constexpr int kMaxElements = 10000;

struct Element {
  std::uint64_t id = 0;
  std::int64_t size = 0;
};

std::uint64_t read_bytes(AVIOContext& file, int count, std::uint64_t value = 0) {
  for (int i = 0; i < count; ++i) value = value << 8 | static_cast<unsigned>(avio_r8(&file));
  return value;
}

/// Reads an EBML element header. The leading zeros of a number's first byte say how many bytes follow. The marker bit
/// after those zeros is part of an ID, but not of a size.
std::optional<Element> read_element(AVIOContext& file) {
  const auto id_byte = static_cast<std::uint8_t>(avio_r8(&file));
  if (id_byte == 0) return std::nullopt;
  const std::uint64_t id = read_bytes(file, std::countl_zero(id_byte), id_byte);
  const auto size_byte = static_cast<std::uint8_t>(avio_r8(&file));
  if (size_byte == 0) return std::nullopt;
  const std::uint64_t size = read_bytes(file, std::countl_zero(size_byte), size_byte - std::bit_floor(size_byte));
  return Element{id, static_cast<std::int64_t>(size)};
}

int* margin_for(std::uint64_t id, Margins& margins) {
  switch (id) {
    case kCropLeft: return &margins.left;
    case kCropTop: return &margins.top;
    case kCropRight: return &margins.right;
    case kCropBottom: return &margins.bottom;
    default: return nullptr;
  }
}

/// Enters the elements that lead to the wanted track, and skips all others.
Margins find_margins(AVIOContext& file, int video_track) {
  Margins margins;
  int videos = 0;
  for (int count = 0; count < kMaxElements; ++count) {
    const std::optional<Element> element = read_element(file);
    if (!element || element->id == kCluster) break;
    if (element->id == kSegment || element->id == kTracks || element->id == kTrackEntry) continue;
    if (element->id == kVideo && videos++ == video_track) continue;
    if (int* margin = margin_for(element->id, margins); margin != nullptr && element->size <= 8) {
      *margin = static_cast<int>(std::min<std::uint64_t>(read_bytes(file, element->size), gpu::kMaxSide));
    } else if (avio_skip(&file, element->size) < 0) {
      break;
    }
  }
  return margins;
}

}  // namespace

std::optional<Margins> read_matroska_crop(AVIOContext& file, int video_track) {
  const std::int64_t position = avio_tell(&file);
  if ((file.seekable & AVIO_SEEKABLE_NORMAL) == 0 || avio_seek(&file, 0, SEEK_SET) < 0) return std::nullopt;
  const Margins margins = find_margins(file, video_track);
  avio_seek(&file, position, SEEK_SET);
  if (margins.left + margins.top + margins.right + margins.bottom == 0) return std::nullopt;
  return margins;
}

}  // namespace stretchd::pipeline::input::demux
