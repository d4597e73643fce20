#pragma once

#include "config/error.hpp"
#include "config/job.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/input/demux/input_container.hpp"

/// Chooses the demuxer for an input, and finds its streams.
namespace stretchd::pipeline::input::demux {

/// Throws Error for a bad `input.raw`, or a headerless file without one.
[[nodiscard]] DemuxerChoice choose_demuxer(const config::Input& input, std::int64_t max_pixels);

/// The error for a raw input of `file_bytes` that is not a whole number of frames.
[[nodiscard]] Error raw_size_error(const config::RawInput& raw, std::int64_t file_bytes, std::int64_t frame_bytes);

/// Finds the stream parameters that the header omits, decoding as little as possible and no frame larger than
/// `max_pixels`. Throws kFrameTooLarge.
void probe_streams(InputContainer& source, std::int64_t max_pixels);

/// The index of the main video stream of a probed input. Throws kNoVideo, or kUndecodable for a kind of file that is
/// known not to work.
[[nodiscard]] int find_video(const AVFormatContext& input);

/// Throws kUndecodable if `explain_unreadable` knows why the input gives no frames.
void throw_if_unsupported(const AVFormatContext& input);

}  // namespace stretchd::pipeline::input::demux
