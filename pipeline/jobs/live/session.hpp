#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <stop_token>

#include "pipeline/input/frame_source.hpp"
#include "pipeline/jobs/live/playout.hpp"
#include "pipeline/jobs/live/read_ahead.hpp"

namespace stretchd::pipeline::jobs::live {

/// Whether the job waits for the peer to connect or send, rather than connecting to the peer.
[[nodiscard]] bool is_passive(const config::Input& input);

/// One connection to a live input, from its first frame to its end.
class Session {
 public:
  /// Connects to the input of `job`, or waits for a publisher, and reads up to the first frame. Only the job's first
  /// connection must have the audio tracks that the job chooses. Throws Error.
  Session(const config::Job& job, bool is_first, RunContext& job_context, const std::stop_token& stop);

  [[nodiscard]] bool is_playlist() const { return is_playlist_; }

  enum class EndReason { closed, silent };
  /// Feeds `playout` until the input closes or stops sending. Frames that are skipped because the decoder is too slow
  /// are added to `dropped`. Throws Error if the connection breaks.
  EndReason play(Playout& playout, std::atomic<std::int64_t>& dropped);

 private:
  void read(Playout& playout);
  EndReason decode(Playout& playout, std::atomic<std::int64_t>& dropped);

  Warnings& warnings_;

  RunContext context_;
  std::unique_ptr<input::FrameSource> source_;
  std::unique_ptr<LiveAudio> audio_;
  bool is_playlist_ = false;
  bool is_real_time_ = false;
  bool listens_ = false;
  Nanoseconds start_time_ = 0;  ///< The packet timestamp that corresponds to a frame pts of zero.
  ReadAhead packets_;
  std::atomic<Nanoseconds> last_packet_at_ = 0;
  std::atomic<Nanoseconds> closed_at_ = kForever;
  /// How far a frame's pts trails the dts of the packet that makes the decoder output it.
  std::atomic<Nanoseconds> decoder_lag_ = 0;
};

}  // namespace stretchd::pipeline::jobs::live
