#pragma once

#include <cstdint>
#include <deque>
#include <set>
#include <string>
#include <string_view>

#include "pipeline/storage/storage.hpp"

/// The HLS media playlists that stretchd writes (RFC 8216), and their segments. The segments of "show.m3u8" are stored
/// beside it as "show-TAG-NUMBER.ts". Each run has its own tag, so a name is never used for two different segments.
namespace stretchd::pipeline::package {

struct HlsSegment {
  std::string name;
  double seconds = 0;
  bool discontinuity = false;  ///< Its timestamps do not continue from those of the previous segment.
  std::int64_t bytes = 0;      ///< 0 for a segment that an earlier run wrote.
};

struct HlsPlaylist {
  enum class Kind { live, ended_live, vod };

  std::int64_t media_sequence = 0;
  std::int64_t discontinuity_sequence = 0;
  long target_seconds = 1;
  std::deque<HlsSegment> segments;

  void add(HlsSegment segment);
  /// Removes the oldest segment from the list, advances the sequence numbers, and returns the segment's name.
  std::string remove_oldest();
  [[nodiscard]] std::string text(Kind kind) const;
  /// The `segment_prefix` of every run that has a segment here.
  [[nodiscard]] std::set<std::string> segment_prefixes() const;

  /// The highest bitrate of any sequence of consecutive segments that lasts from 0.5 to 1.5 target durations.
  [[nodiscard]] std::int64_t peak_bits_per_second() const;
  [[nodiscard]] std::int64_t mean_bits_per_second() const;
};

/// The part of a segment's name that comes before its number, for the playlist at `path` and its StageOptions::tag. An
/// empty `tag` gives a random prefix.
[[nodiscard]] std::string segment_prefix(std::string_view path, const std::string& tag);
/// The StageOptions::tag of the segments of a playlist that has `tag`.
[[nodiscard]] inline std::string segment_staging_tag(const std::string& tag) {
  return tag.empty() ? "" : tag + "-segment";
}

/// Whether `name` has the form of a segment's name.
[[nodiscard]] bool is_segment_name(std::string_view name);
/// The path of the file `name` beside the playlist at `path`.
[[nodiscard]] std::string path_beside(std::string_view path, std::string_view name);

/// Parses the `text` of the playlist at `path`. The result has no segments unless stretchd wrote it under that name.
[[nodiscard]] HlsPlaylist parse_own_playlist(const std::string& text, std::string_view path);
/// Reads and parses the playlist at `path`. The result has no segments if there is none.
[[nodiscard]] HlsPlaylist read_own_playlist(const storage::Storage& storage, const std::string& path);

// These remove files beside the playlist at `path`, and never throw.

/// Removes the segments whose names begin with `prefix`, unless the playlist lists them.
void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const std::string& prefix) noexcept;
/// Does the same for the prefix of every run that has a segment in `earlier`.
void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const HlsPlaylist& earlier) noexcept;

}  // namespace stretchd::pipeline::package
