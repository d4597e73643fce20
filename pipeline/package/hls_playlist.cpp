#include "pipeline/package/hls_playlist.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <random>
#include <set>
#include <sstream>

#include "config/error.hpp"

namespace stretchd::pipeline::package {
namespace {

constexpr std::size_t kTagDigits = 12;
constexpr std::size_t kMaxStemLength = 64;
constexpr std::int64_t kMaxPlaylistBytes = 64 << 20;
constexpr std::string_view kExtension = ".ts";
constexpr std::string_view kDiscontinuity = "#EXT-X-DISCONTINUITY";

/// The file name without its extension, with '_' in place of any character that might need escaping in a URL.
std::string stem_of(std::string_view path) {
  std::string stem = std::filesystem::path(path).stem().string().substr(0, kMaxStemLength);
  std::ranges::replace_if(
      stem,
      [](char c) { return !(c >= 'a' && c <= 'z') && !(c >= 'A' && c <= 'Z') && !(c >= '0' && c <= '9') && c != '-'; },
      '_');
  return stem;
}

std::string prefix_of(std::string_view name) { return std::string(name.substr(0, name.rfind('-') + 1)); }

/// FNV-1a, which unlike std::hash is the same in every build.
std::uint64_t hash_of(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char c : text) hash = (hash ^ c) * 0x100000001b3;
  return hash;
}

template <class Number>
void read_tag(std::string_view line, std::string_view tag, Number& value) {
  constexpr double kMaxPlausibleValue = 1e15;
  Number parsed = 0;
  if (!line.starts_with(tag)) return;
  std::from_chars(line.data() + tag.size(), line.data() + line.size(), parsed);
  if (parsed >= 0 && parsed < kMaxPlausibleValue) value = parsed;
}

std::int64_t bits_per_second(std::int64_t bytes, double seconds) {
  return seconds > 0 ? std::llround(std::ceil(8 * bytes / seconds)) : 0;
}

/// Returns an empty string if the file cannot be read.
std::string read_playlist_text(const storage::Storage& storage, const std::string& path) {
  try {
    return storage.stat(path) ? storage::read_text(*storage.read(path, {}, {}), kMaxPlaylistBytes) : "";
  } catch (const Error&) {
    return {};
  }
}

}  // namespace

void HlsPlaylist::add(HlsSegment segment) {
  target_seconds = std::max(target_seconds, std::lround(segment.seconds));
  segments.push_back(std::move(segment));
}

std::string HlsPlaylist::remove_oldest() {
  HlsSegment oldest = std::move(segments.front());
  segments.pop_front();
  ++media_sequence;
  discontinuity_sequence += oldest.discontinuity ? 1 : 0;
  return std::move(oldest.name);
}

std::string HlsPlaylist::text(Kind kind) const {
  std::string text = fmt::format("#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n",
                                 target_seconds, media_sequence);
  if (discontinuity_sequence > 0) text += fmt::format("#EXT-X-DISCONTINUITY-SEQUENCE:{}\n", discontinuity_sequence);
  if (kind == Kind::vod) text += "#EXT-X-PLAYLIST-TYPE:VOD\n";
  text += "#EXT-X-INDEPENDENT-SEGMENTS\n";
  for (const HlsSegment& segment : segments) {
    if (segment.discontinuity) text.append(kDiscontinuity).push_back('\n');
    text += fmt::format("#EXTINF:{:.6f},\n{}\n", segment.seconds, segment.name);
  }
  return kind == Kind::live ? text : text + "#EXT-X-ENDLIST\n";
}

std::set<std::string> HlsPlaylist::segment_prefixes() const {
  std::set<std::string> prefixes;
  for (const HlsSegment& segment : segments) prefixes.insert(prefix_of(segment.name));
  return prefixes;
}

std::int64_t HlsPlaylist::peak_bits_per_second() const {
  // Start from the mean, in case no sequence of segments has a suitable length. Otherwise the mean can be the highest
  // value only because of a short last segment.
  std::int64_t peak = mean_bits_per_second();
  for (auto first = segments.begin(); first != segments.end(); ++first) {
    std::int64_t bytes = 0;
    double seconds = 0;
    for (auto last = first; last != segments.end() && seconds + last->seconds <= 1.5 * target_seconds; ++last) {
      bytes += last->bytes;
      seconds += last->seconds;
      if (seconds >= 0.5 * target_seconds) peak = std::max(peak, bits_per_second(bytes, seconds));
    }
  }
  return peak;
}

std::int64_t HlsPlaylist::mean_bits_per_second() const {
  std::int64_t bytes = 0;
  double seconds = 0;
  for (const HlsSegment& segment : segments) {
    bytes += segment.bytes;
    seconds += segment.seconds;
  }
  return bits_per_second(bytes, seconds);
}

std::string segment_prefix(std::string_view path, const std::string& tag) {
  std::random_device random;
  const std::uint64_t hash = hash_of(tag.empty() ? fmt::format("{} {}", random(), random()) : tag);
  return fmt::format("{}-{:0{}x}-", stem_of(path), hash % (std::uint64_t{1} << (4 * kTagDigits)), kTagDigits);
}

bool is_segment_name(std::string_view name) {
  if (!name.ends_with(kExtension)) return false;
  name.remove_suffix(kExtension.size());
  const std::size_t dash = name.find_last_not_of("0123456789");
  if (dash == std::string_view::npos || dash + 1 == name.size() || name[dash] != '-' || dash <= kTagDigits) {
    return false;
  }
  const std::size_t before_tag = dash - kTagDigits - 1;
  return name.find_last_not_of("0123456789abcdef", dash - 1) == before_tag && name[before_tag] == '-';
}

std::string path_beside(std::string_view path, std::string_view name) {
  return std::string(path.substr(0, path.rfind('/') + 1)).append(name);
}

HlsPlaylist parse_own_playlist(const std::string& text, std::string_view path) {
  const std::string stem = stem_of(path);
  HlsPlaylist playlist;
  HlsSegment next;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    read_tag(line, "#EXT-X-MEDIA-SEQUENCE:", playlist.media_sequence);
    read_tag(line, "#EXT-X-DISCONTINUITY-SEQUENCE:", playlist.discontinuity_sequence);
    read_tag(line, "#EXTINF:", next.seconds);
    if (line == kDiscontinuity) next.discontinuity = true;
    if (line.empty() || line.starts_with('#')) continue;
    const bool ours =
        is_segment_name(line) && line.starts_with(stem) && line.rfind('-') == stem.size() + 1 + kTagDigits;
    if (!ours) return {};
    next.name = line;
    playlist.add(std::exchange(next, {}));
  }
  return playlist;
}

HlsPlaylist read_own_playlist(const storage::Storage& storage, const std::string& path) {
  return parse_own_playlist(read_playlist_text(storage, path), path);
}

void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const std::string& prefix) noexcept {
  try {
    std::set<std::string> listed;
    for (const HlsSegment& segment : read_own_playlist(storage, path).segments) listed.insert(segment.name);
    for (const storage::FileInfo& entry : storage.list(path_beside(path, "."))) {
      if (is_segment_name(entry.name) && prefix_of(entry.name) == prefix && !listed.contains(entry.name)) {
        storage.remove(path_beside(path, entry.name));
      }
    }
  } catch (const std::exception&) {
    // If the directory cannot be reached, no segment can have been written there.
  }
}

void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const HlsPlaylist& earlier) noexcept {
  for (const std::string& prefix : earlier.segment_prefixes()) remove_unlisted_segments(storage, path, prefix);
}

}  // namespace stretchd::pipeline::package
