#pragma once

#include "pipeline/jobs/chunks/part_file.hpp"
#include "pipeline/jobs/chunks/step.hpp"

/// The two kinds of part. Each fills `file` and finishes it.
namespace stretchd::pipeline {

[[nodiscard]] PartFile encode_chunk(Step& run, const ChunkContext& context, const Part& chunk, PartWriter& file);

/// All sound and subtitles of all outputs, in one pass that decodes no video.
[[nodiscard]] PartFile encode_audio_part(Step& run, const ChunkContext& context, PartWriter& file);

}  // namespace stretchd::pipeline
