#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "gpu/core/geometry.hpp"
#include "pipeline/analysis/boundaries/chunk.hpp"
#include "pipeline/input/diagnostics.hpp"
#include "pipeline/jobs/file/restart_request.hpp"

namespace stretchd::pipeline::jobs::chunks {

// A long job is split into parts, which are made on their own, in any order and on any machine, and are then joined.
// These types are plain values, so whoever schedules the parts needs no codec. chunk_json.cpp has their stored form.

/// A finished part.
struct PartFile {
  std::string name;  ///< The file's name in the job's PartFolder.
  std::int64_t bytes = 0;
  std::int64_t summary_offset = 0;  ///< Where its packets end and its PartSummary begins.
  std::int64_t frames = 0;          ///< How many source frames it covers.
  /// Checksums of the first few frames of this chunk, and of the first few after it. The first chunk decodes the input
  /// exactly as an unsplit run does, and so does each later one whose `start_checksum` equals the `end_checksum` of the
  /// one before.
  std::string start_checksum;
  std::string end_checksum;
};

/// Either the video of all outputs within one Chunk, or all their audio and subtitles.
struct Part : analysis::boundaries::Chunk {
  bool audio = false;
  std::optional<PartFile> file;
};

/// What is decided once for the whole job, so that every part makes the same JobPlan.
struct ChunkContext {
  /// Raised when a release would choose or encode an output's tracks differently. The audio part of an older plan is
  /// then made again, because it would not fit the headers that the join writes.
  static constexpr int kTrackVersion = 2;

  std::string input_version;         ///< FileIdentity::version of the input.
  std::optional<gpu::Rect> picture;  ///< BlackBars::picture.
  bool scanned_every_frame = false;  ///< BlackBars::scanned_every_frame.
  std::int64_t zero = 0;             ///< The input's time at the outputs' time zero, in nanoseconds.
  gpu::Ratio frame_rate;
  /// Covers the size and colours of the job's first frame, from which the outputs are planned.
  std::string format_checksum;
  bool interlaced = false;
  input::InputDiagnostics diagnostics;  ///< The problems that can be found without decoding.
  std::vector<std::string> warnings;
  std::int64_t audio_end = 0;  ///< TimelineOrigin::audio_end.
  int track_version = 1;
};

struct ChunkPlan {
  std::string job_id;
  std::string folder;  ///< The existing folder that holds the PartFolder.
  ChunkContext context;
  std::vector<Part> parts;  ///< The audio first, if there is any, and then the chunks in order.
};

/// Asks for a restart if two adjacent finished chunks decoded different frames at their boundary.
[[nodiscard]] std::optional<file::RestartRequest> check_seams(const ChunkPlan& plan);

}  // namespace stretchd::pipeline::jobs::chunks
