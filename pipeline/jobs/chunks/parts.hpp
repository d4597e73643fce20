#pragma once

#include <variant>

#include "pipeline/jobs/chunks/part_file.hpp"
#include "pipeline/jobs/file/file_run.hpp"

namespace stretchd::pipeline::jobs::chunks {

// The two kinds of part. Each fills `writer` and finishes it.

/// Transcodes the video of all outputs within `chunk`.
[[nodiscard]] std::variant<PartFile, file::RestartRequest> make_video_part(file::FileRun& run,
                                                                           const ChunkContext& context,
                                                                           const analysis::boundaries::Chunk& chunk,
                                                                           PartWriter& writer);
/// Writes all audio and subtitles of all outputs, in one pass that decodes no video beyond the first frame.
[[nodiscard]] PartFile make_audio_part(file::FileRun& run, const ChunkContext& context, PartWriter& writer);

}  // namespace stretchd::pipeline::jobs::chunks
