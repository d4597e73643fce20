#pragma once

#include "pipeline/chunks/packet_file.hpp"
#include "pipeline/chunks/step_run.hpp"

/// The two kinds of part. Each fills `file` and finishes it.
namespace stretchd::pipeline {

[[nodiscard]] PartFile encode_chunk(StepRun& run, const Groundwork& groundwork, const Part& chunk, PacketWriter& file);

/// All sound and subtitles of all outputs, in one pass that decodes no video.
[[nodiscard]] PartFile encode_sound_part(StepRun& run, const Groundwork& groundwork, PacketWriter& file);

}  // namespace stretchd::pipeline
