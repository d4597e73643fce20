#pragma once

#include <deque>
#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "pipeline/encode/output_encoder.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/jobs/file/restart_request.hpp"

namespace stretchd::pipeline::jobs::file {

struct TranscodeOptions {
  TimeRange range;  ///< The frames to encode, on the outputs' clock.
  /// Whether what has been written can be thrown away. If not, picture in the black bars only brings a warning.
  bool can_restart = true;
  /// Is shown every source frame. Past the range, decoding goes on for as long as it returns true.
  std::function<bool(const VideoFrame&)> watch_frame;
};

struct Transcoded {
  std::string backend;                     ///< Such as "cpu/avx512".
  std::vector<gpu::Placement> placements;  ///< Of the first frame, by output.
};

/// The execute step of a file job and of a chunk: decodes `source`, which has begun, renders each frame for every
/// output of `plan`, and encodes them into `sinks`, which it begins and finishes.
///
/// The calling thread demuxes and decodes, one thread renders, and each output has a thread that encodes and muxes.
/// Bounded queues join them. The first to fail stops the others, and its Error is thrown.
[[nodiscard]] std::variant<Transcoded, RestartRequest> transcode(input::FrameSource& source, const plan::JobPlan& plan,
                                                                 const std::vector<codec::PacketSink*>& sinks,
                                                                 const TranscodeOptions& options, RunContext& context);

/// Opens the encoders of every output of `plan`, and begins its sink. Throws Error.
[[nodiscard]] std::deque<encode::OutputEncoder> open_encoders(const plan::JobPlan& plan,
                                                              const std::vector<codec::PacketSink*>& sinks,
                                                              TimeRange range, RunContext& context);

}  // namespace stretchd::pipeline::jobs::file
