#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "gpu/core/geometry.hpp"
#include "pipeline/input/diagnostics.hpp"

/// A long job as parts that are made on their own, in any order and on any machine, and then joined. These are plain
/// values: whoever schedules the parts needs no codec. Times are in nanoseconds on the outputs' clock.
namespace stretchd::pipeline {

/// A finished part.
struct PartFile {
  std::string name;  ///< In the job's PartFolder.
  std::int64_t bytes = 0;
  std::int64_t summary_offset = 0;  ///< Where its packets end.
  std::int64_t frames = 0;          ///< Of the input.
  /// Digests of the first few pictures of this chunk, and of the first few after it. The first chunk reads the input
  /// as an uncut run does, and so does each later one whose `opening` is the `closing` of the one before.
  std::string opening;
  std::string closing;
};

/// A chunk, which is the video of all outputs from `from` until `to`; or else all their sound and subtitles.
struct Part {
  bool audio = false;
  std::int64_t from = 0;
  std::int64_t to = 0;
  std::int64_t lead = 0;     ///< The pictures from here on are needed: more than its own, where frames are repeated.
  std::int64_t preroll = 0;  ///< The same with one picture more, for a deinterlacer to look back at.
  std::int64_t frames = 0;   ///< As many as it is expected to have.
  std::optional<PartFile> file;
};

/// What is decided once for the whole job.
struct ChunkContext {
  std::string input_stamp;
  std::optional<gpu::Rect> picture;  ///< What `source_rect: "auto"` has come to.
  bool scanned_every_frame = false;  ///< Every frame was looked at for that, so the chunks need not watch them.
  std::int64_t zero = 0;             ///< The input's time at the outputs' zero.
  gpu::Ratio frame_rate;
  std::string
      first_frame_checksum;  ///< A digest of the first picture's size and colours, from which the outputs are planned.
  bool interlaced = false;
  InputDiagnostics diagnostics;  ///< Those that show without decoding.
  std::vector<std::string> warnings;
};

struct ChunkPlan {
  std::string job_id;
  std::string folder;  ///< The existing folder that holds the PartFolder.
  ChunkContext context;
  std::vector<Part> parts;  ///< The sound first, if there is any, and then the chunks in order.
};

/// Thrown by a step that cannot go on with its Cut, though the job can still succeed if it begins again.
struct RestartRequest {
  enum class Remedy {
    retry,             ///< With the parts that are still good.
    scan_every_frame,  ///< From the start, looking for black bars in every frame.
    run_unsplit,
  };
  std::string reason;  ///< A clause such as "its input changed".
  Remedy remedy = Remedy::retry;
};

/// What is wrong, if two neighbouring chunks that are finished saw different pictures at their seam.
[[nodiscard]] std::optional<RestartRequest> check_seams(const ChunkPlan& cut);

}  // namespace stretchd::pipeline
