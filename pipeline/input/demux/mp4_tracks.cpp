#include "pipeline/input/demux/mp4_tracks.hpp"

#include <array>
#include <cmath>

#include "pipeline/input/demux/mp4_boxes.hpp"
#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

// The bytes that precede the child boxes of a list (stsd, dref), and of a visual sample entry.
constexpr std::size_t kListHeaderBytes = 8;
constexpr std::size_t kVisualEntryBytes = 78;
constexpr std::size_t kMaxNameBytes = 1024;

int track_id(std::string_view track) {
  const std::string_view header = body_of(track, {"tkhd"});
  const bool long_times = big_endian(header, 0, 1) == 1;
  return static_cast<int>(big_endian(header, long_times ? 20 : 12, 4));
}

Mp4Track parse_track(std::string_view bytes) {
  Mp4Track track;
  const std::string_view name = body_of(bytes, {"udta", "name"}).substr(0, kMaxNameBytes);
  track.name = name.substr(0, name.find('\0'));
  const std::string_view handler = after(body_of(bytes, {"mdia", "hdlr"}), 8).substr(0, 4);
  track.auxiliary = handler == "auxv";
  for (const Box& reference : boxes_in(after(body_of(bytes, {"mdia", "minf", "dinf", "dref"}), kListHeaderBytes))) {
    const bool self_contained = (big_endian(reference.body, 0, 4) & 1) != 0;
    track.external = track.external || !self_contained;
  }
  const std::vector<Box> entries = boxes_in(after(body_of(bytes, {"mdia", "minf", "stbl", "stsd"}), kListHeaderBytes));
  for (const Box& entry : entries) {
    // Common Encryption, FairPlay and Audible each replace the codec's type with one of their own.
    track.encrypted =
        track.encrypted || entry.type.starts_with("enc") || entry.type.starts_with("drm") || entry.type == "aavd";
  }
  if (entries.empty() || (handler != "vide" && handler != "pict")) return track;
  const std::string_view extensions = after(entries.front().body, kVisualEntryBytes);
  track.spatial = find_box(extensions, {"lhvC"}) || find_box(extensions, {"vexu"});
  track.aperture = body_of(extensions, {"clap"});
  return track;
}

}  // namespace

std::map<int, Mp4Track> parse_mp4_tracks(std::string_view movie) {
  std::map<int, Mp4Track> tracks;
  for (const Box& box : boxes_in(movie)) {
    if (box.type == "trak") tracks.emplace(track_id(box.body), parse_track(box.body));
  }
  return tracks;
}

/// The box holds four fractions: the aperture's width and height, and the offset of its centre from the frame's.
std::optional<Margins> aperture_margins(std::string_view aperture, gpu::Size coded) {
  std::array<double, 4> values{};
  for (double& value : values) {
    const auto numerator = static_cast<std::int32_t>(big_endian(aperture, 0, 4));
    const std::uint64_t denominator = big_endian(aperture, 4, 4);
    if (denominator == 0) return std::nullopt;
    value = numerator / static_cast<double>(denominator);
    aperture = after(aperture, 8);
  }
  const auto [width, height, offset_x, offset_y] = values;
  const double left = std::round((coded.width - width) / 2 + offset_x);
  const double top = std::round((coded.height - height) / 2 + offset_y);
  const double right = coded.width - left - std::round(width);
  const double bottom = coded.height - top - std::round(height);
  if (width < 1 || height < 1 || left < 0 || top < 0 || right < 0 || bottom < 0) return std::nullopt;
  return Margins{static_cast<int>(left), static_cast<int>(top), static_cast<int>(right), static_cast<int>(bottom)};
}

}  // namespace stretchd::pipeline::input::demux
