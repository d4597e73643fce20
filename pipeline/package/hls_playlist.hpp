#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"

/// The HLS playlists that stretchd writes (RFC 8216), and their segments. Those of "show.m3u8" lie beside it as
/// "show-TAG-NUMBER.ts". Each run has a tag of its own, so a name never stands for two different segments.
namespace stretchd::pipeline {

struct HlsSegment {
  std::string name;
  double seconds = 0;
  bool after_break = false;  ///< Its timestamps do not follow on from the last one's.
  std::int64_t bytes = 0;    ///< 0 for one that an earlier run wrote.
};

struct HlsPlaylist {
  enum class Kind { live, ended_live, vod };

  std::int64_t first_number = 0;
  std::int64_t earlier_breaks = 0;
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

/// Whether `output` is written as HLS, by its format or its ending.
[[nodiscard]] bool is_hls(const config::Output& output);

/// How the segments' names begin, up to their number, for the playlist at `path` and the run `run_id`. An empty id
/// gives a random tag.
[[nodiscard]] std::string segment_prefix(std::string_view path, const std::string& run_id);
/// Whether `name` has the form of a segment's.
[[nodiscard]] bool is_segment_name(std::string_view name);
/// The path of the file `name` beside the playlist at `path`.
[[nodiscard]] std::string path_beside(std::string_view path, std::string_view name);

/// The playlist at `path`, with no segments if there is none or stretchd did not write it under that name.
[[nodiscard]] HlsPlaylist read_own_playlist(const Access& access, const std::string& path);

// These remove files beside the playlist at `path`, and never throw.
void remove_segment(const Access& access, const std::string& path, const std::string& name) noexcept;
/// Those that begin with `prefix`, unless the playlist lists them.
void remove_unlisted_segments(const Access& access, const std::string& path, const std::string& prefix) noexcept;
/// The same for every run that has a segment in `earlier`.
void remove_unlisted_segments(const Access& access, const std::string& path, const HlsPlaylist& earlier) noexcept;

}  // namespace stretchd::pipeline
