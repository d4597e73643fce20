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

/// Gives the sink of an output. It is called for each output in turn, after the one before has been begun, because the
/// reader of several pipes may wait for the header in one before it opens the next.
using OpenSink = std::function<codec::PacketSink&(const plan::OutputPlan&)>;

struct TranscodeOptions {
  TimeRange range;  ///< The frames to encode, on the outputs' clock.
  /// Whether the output written so far can be discarded. If not, picture inside the cropped black bars causes a warning
  /// instead of a RestartRequest.
  bool can_restart = true;
  /// Called with every source frame. Past the end of `range`, decoding continues as long as it returns true.
  std::function<bool(const VideoFrame&)> on_frame;
};

struct Transcoded {
  std::string backend;                     ///< Such as "cpu/avx512".
  std::vector<gpu::Placement> placements;  ///< The placement of the first frame in each output.
};

/// The execute step of a file job and of a chunk. It decodes `source`, which must have begun, renders each frame for
/// every output of `plan`, and encodes the frames into its sink. It begins and finishes the sinks.
///
/// The calling thread demuxes and decodes, one thread renders, and each output has a thread that encodes and muxes.
/// Bounded queues connect them. The first thread to fail stops the others, and its Error is thrown.
[[nodiscard]] std::variant<Transcoded, RestartRequest> transcode(input::FrameSource& source, const plan::JobPlan& plan,
                                                                 const OpenSink& open_sink,
                                                                 const TranscodeOptions& options, RunContext& context);

/// Opens the encoders of every output of `plan`, and begins its sink. Throws Error.
[[nodiscard]] std::deque<encode::OutputEncoder> open_encoders(const plan::JobPlan& plan, const OpenSink& open_sink,
                                                              TimeRange range, RunContext& context);

}  // namespace stretchd::pipeline::jobs::file
