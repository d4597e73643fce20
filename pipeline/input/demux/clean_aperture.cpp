#include "pipeline/input/demux/clean_aperture.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

namespace stretchd::pipeline::input::demux {
namespace {

constexpr int kMaxSiblings = 1000;
// ISO/IEC 14496-12: the bytes that precede the child boxes of a sample description and of a visual sample entry.
constexpr int kDescriptionBytes = 8;
constexpr int kVisualEntryBytes = 78;

/// Enters a box of `type` (or of any type, if that is empty) between the current position and `end`, after skipping
/// `skip` such boxes. Sets `end` to the end of that box. Returns false if there is none.
bool enter_box(AVIOContext& file, std::int64_t& end, std::string_view type, int skip = 0) {
  for (int count = 0; count < kMaxSiblings; ++count) {
    const std::int64_t start = avio_tell(&file);
    std::uint64_t size = avio_rb32(&file);
    std::array<char, 4> name{};
    if (avio_read(&file, reinterpret_cast<unsigned char*>(name.data()), name.size()) != 4) return false;
    if (size == 1) size = avio_rb64(&file);
    if (size == 0) size = end - start;
    if (start >= end || size < 8 || size > static_cast<std::uint64_t>(end - start)) return false;
    const std::int64_t box_end = start + static_cast<std::int64_t>(size);
    if ((type.empty() || type == std::string_view(name.data(), name.size())) && skip-- == 0) {
      end = box_end;
      return true;
    }
    if (avio_seek(&file, box_end, SEEK_SET) < 0) return false;
  }
  return false;
}

bool find_aperture(AVIOContext& file, int track) {
  std::int64_t end = std::numeric_limits<std::int64_t>::max();
  if (!enter_box(file, end, "moov") || !enter_box(file, end, "trak", track)) return false;
  for (const char* type : {"mdia", "minf", "stbl", "stsd"}) {
    if (!enter_box(file, end, type)) return false;
  }
  return avio_skip(&file, kDescriptionBytes) >= 0 && enter_box(file, end, {}) &&
         avio_skip(&file, kVisualEntryBytes) >= 0 && enter_box(file, end, "clap");
}

/// The box holds four fractions: the aperture's width and height, and the offset of its centre from the frame's.
std::optional<Margins> read_margins(AVIOContext& file, gpu::Size coded) {
  std::array<double, 4> values{};
  for (double& value : values) {
    const auto numerator = static_cast<std::int32_t>(avio_rb32(&file));
    const unsigned denominator = avio_rb32(&file);
    if (denominator == 0) return std::nullopt;
    value = numerator / static_cast<double>(denominator);
  }
  const auto [width, height, offset_x, offset_y] = values;
  const double left = std::round((coded.width - width) / 2 + offset_x);
  const double top = std::round((coded.height - height) / 2 + offset_y);
  const double right = coded.width - left - std::round(width);
  const double bottom = coded.height - top - std::round(height);
  if (width < 1 || height < 1 || left < 0 || top < 0 || right < 0 || bottom < 0) return std::nullopt;
  return Margins{static_cast<int>(left), static_cast<int>(top), static_cast<int>(right), static_cast<int>(bottom)};
}

}  // namespace

std::optional<Margins> read_clean_aperture(AVIOContext& file, int track, gpu::Size coded) {
  const std::int64_t position = avio_tell(&file);
  if ((file.seekable & AVIO_SEEKABLE_NORMAL) == 0 || avio_seek(&file, 0, SEEK_SET) < 0) return std::nullopt;
  const std::optional<Margins> margins = find_aperture(file, track) ? read_margins(file, coded) : std::nullopt;
  avio_seek(&file, position, SEEK_SET);
  return margins;
}

}  // namespace stretchd::pipeline::input::demux
