#pragma once

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"

// The threads of a live job, in the order in which a frame passes through them:
//
//   receive  Demuxes one connection, decodes its audio, and queues its video packets in a ReadAhead (Session).
//   decode   Connects and reconnects to the input (Receiver), and decodes its video into the Playout (Session).
//   clock    Opens the outputs when the first frame arrives. Then, at the frame rate of the fastest output, it takes
//            the frame and the audio that are due from the Playout, whether or not the input is connected.
//   render   Draws each frame for every output (Renderer). Audio bypasses it.
//   encode   One for each output. Encodes video and audio, and drops frames if it falls behind (LiveOutput).
//   send     One for each output. Muxes and writes packets, reconnects, and drops a backlog (Sender).
//
// The calling thread reports progress. The clock never waits for the input, an encoder or a destination, so a slow
// output does not block the others.
namespace stretchd::pipeline::jobs::live {

/// Runs a job with `input.live` until `options.stop` or the end of `input.duration`, and then finalizes its outputs.
/// Throws Error, in which case whatever the outputs have written is kept.
[[nodiscard]] Report run_live(const config::Job& job, const RunOptions& options);

}  // namespace stretchd::pipeline::jobs::live
