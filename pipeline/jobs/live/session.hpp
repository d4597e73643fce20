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

/// Whether the job waits for its input's peer, rather than calls it.
[[nodiscard]] bool is_passive(const config::Input& input);

/// One connection to a live input, from its first picture to its end.
class Session {
 public:
  /// Connects, or waits for a publisher, and reads up to the first picture. Throws Error.
  Session(const config::Input& input, RunContext& job, const std::stop_token& stop);

  [[nodiscard]] bool is_playlist() const { return is_playlist_; }

  enum class Ending { closed, silent };
  /// Feeds `playout` for as long as the input lasts. Frames that the decoder is too slow for are added to `dropped`.
  /// Throws Error if the connection breaks.
  Ending play(Playout& playout, std::atomic<std::int64_t>& dropped);

 private:
  void read(Playout& playout);
  Ending decode(Playout& playout, std::atomic<std::int64_t>& dropped);

  Warnings& warnings_;

  RunContext context_;
  std::unique_ptr<input::FrameSource> source_;
  bool is_playlist_ = false;
  bool comes_in_real_time_ = false;
  bool listens_ = false;
  Nanoseconds zero_ = 0;  ///< The packets' time at the pictures' zero.
  ReadAhead packets_;
  std::atomic<Nanoseconds> heard_at_ = 0;
  std::atomic<Nanoseconds> closed_at_ = kForever;
  std::atomic<Nanoseconds> decoder_lag_ = 0;  ///< How far a picture trails the packet that brings it out.
};

}  // namespace stretchd::pipeline::jobs::live
