#include "pipeline/input/demux/clean_aperture.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

namespace stretchd::pipeline::input::demux {
namespace {

constexpr int kMaxSiblings = 1000;
// ISO/IEC 14496-12: what lies before the child boxes of a sample description, and of a visual sample entry.
constexpr int kDescriptionBytes = 8;
constexpr int kVisualEntryBytes = 78;

/// Steps into the `skip`th box of `type`, or of any if that is empty, between here and `end`. Sets `end` to the box's.
bool enter(AVIOContext& file, std::int64_t& end, std::string_view type, int skip = 0) {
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
  if (!enter(file, end, "moov") || !enter(file, end, "trak", track)) return false;
  for (const char* type : {"mdia", "minf", "stbl", "stsd"}) {
    if (!enter(file, end, type)) return false;
  }
  return avio_skip(&file, kDescriptionBytes) >= 0 && enter(file, end, {}) && avio_skip(&file, kVisualEntryBytes) >= 0 &&
         enter(file, end, "clap");
}

/// The box has four fractions: the aperture's width and height, and how far its centre is from the picture's.
std::optional<Margins> read_margins(AVIOContext& file, gpu::Size coded) {
  std::array<double, 4> values{};
  for (double& value : values) {
    const auto numerator = static_cast<std::int32_t>(avio_rb32(&file));
    const unsigned denominator = avio_rb32(&file);
    if (denominator == 0) return std::nullopt;
    value = numerator / static_cast<double>(denominator);
  }
  const auto [width, height, across, down] = values;
  const double left = std::round((coded.width - width) / 2 + across);
  const double top = std::round((coded.height - height) / 2 + down);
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
