#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "pipeline/storage/storage.hpp"

/// The HLS playlists that stretchd writes (RFC 8216), and their segments. Those of "show.m3u8" lie beside it as
/// "show-TAG-NUMBER.ts". Each run has a tag of its own, so a name never stands for two different segments.
namespace stretchd::pipeline::package {

struct HlsSegment {
  std::string name;
  double seconds = 0;
  bool discontinuity = false;  ///< Its timestamps do not follow on from the last one's.
  std::int64_t bytes = 0;      ///< 0 for one that an earlier run wrote.
};

struct HlsPlaylist {
  enum class Kind { live, ended_live, vod };

  std::int64_t media_sequence = 0;
  std::int64_t discontinuity_sequence = 0;
  long target_seconds = 1;
  std::deque<HlsSegment> segments;

  void add(HlsSegment segment);
  /// Takes the oldest segment off, and returns its name.
  std::string slide();
  [[nodiscard]] std::string text(Kind kind) const;

  /// The highest of any run of segments that lasts from half to one and a half target durations.
  [[nodiscard]] std::int64_t peak_bits_per_second() const;
  [[nodiscard]] std::int64_t mean_bits_per_second() const;
};

/// How the segments' names begin, up to their number, for the playlist at `path` and its StageOptions::tag. An empty
/// `tag` gives a random prefix.
[[nodiscard]] std::string segment_prefix(std::string_view path, const std::string& tag);
/// Whether `name` has the form of a segment's.
[[nodiscard]] bool is_segment_name(std::string_view name);
/// The path of the file `name` beside the playlist at `path`.
[[nodiscard]] std::string path_beside(std::string_view path, std::string_view name);

/// Parses the `text` of the playlist at `path`. The result has no segments unless stretchd wrote it under that name.
[[nodiscard]] HlsPlaylist parse_own_playlist(const std::string& text, std::string_view path);
/// Reads and parses the playlist at `path`. The result has no segments if there is none.
[[nodiscard]] HlsPlaylist read_own_playlist(const storage::Storage& storage, const std::string& path);

// These remove files beside the playlist at `path`, and never throw.

/// Those that begin with `prefix`, unless the playlist lists them.
void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const std::string& prefix) noexcept;
/// The same for every run that has a segment in `earlier`.
void remove_unlisted_segments(const storage::Storage& storage, const std::string& path,
                              const HlsPlaylist& earlier) noexcept;

}  // namespace stretchd::pipeline::package
