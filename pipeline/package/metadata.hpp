#pragma once

#include "pipeline/core/handles.hpp"
#include "pipeline/core/warnings.hpp"
#include "pipeline/input/timeline/frame_clock.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline {

/// Copies the tags that are still true of the output, such as the title and the creation date. Those that tell where
/// it was filmed are left out unless the job keeps them.
void copy_tags(const AVFormatContext& from, AVFormatContext& to, const OutputChoice& output, Warnings& warnings);

/// Copies the chapters that fall into `span` of the input, cut to it. Their locations go as in `copy_tags`.
void copy_chapters(const AVFormatContext& from, AVFormatContext& to, const OutputChoice& output, Interval span,
                   Warnings& warnings);

}  // namespace stretchd::pipeline
