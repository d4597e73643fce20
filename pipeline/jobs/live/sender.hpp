#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>

#include "pipeline/package/hls_master.hpp"
#include "pipeline/package/muxer.hpp"
#include "pipeline/plan/output_choice.hpp"
#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline {

/// Takes a live output's packets to where they go, and never makes the encoder wait. It opens the destination again
/// whenever that fails, and drops what a slow one cannot take; either way it goes on from a keyframe.
class Sender {
 public:
  /// The video is stream 0.
  static constexpr int kVideoStream = 0;

  Sender(const OutputChoice& choice, LiveMasters& masters, const RunOptions& options);

  /// Sends streams like those of `model` until closed. For a thread of its own. Throws only what no retry can mend.
  /// Players read a master playlist once, so it promises `expected_bits_per_second` even while the picture takes less.
  void run(const AVFormatContext& model, std::int64_t expected_bits_per_second);

  // From any thread.
  void offer(int stream, PacketPtr packet);
  /// True once for each time that it has begun to wait for a keyframe.
  [[nodiscard]] bool take_keyframe_request();
  /// Nothing more will be offered: `run` sends what is left, and ends the output properly.
  void close();
  /// Makes `run` return at once.
  void abort() { stop_.request_stop(); }

  struct State {
    std::string url;  ///< For a recording, the file being written.
    bool connected = false;
    std::string error;
    std::int64_t connections = 0;
    std::int64_t frames = 0;
    std::int64_t dropped_frames = 0;
    std::int64_t bytes = 0;
  };
  [[nodiscard]] State state() const;

 private:
  [[nodiscard]] std::unique_ptr<ByteStream> open_destination();
  void connect_and_send(const AVFormatContext& model, bool retry);
  void note_connected(bool retry);
  [[nodiscard]] PacketPtr pop();
  void discard_queue();

  const OutputChoice& choice_;
  const Location location_;
  LiveMasters& masters_;
  Rendition rendition_;  ///< Only for the thread that sends.
  std::stop_source stop_;
  RunContext context_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  State state_;
  std::deque<PacketPtr> queue_;
  std::size_t queued_bytes_ = 0;
  bool awaiting_keyframe_ = false;
  bool keyframe_wanted_ = false;
  bool overflowed_ = false;        ///< The wait for a keyframe is the fault of a slow destination.
  Nanoseconds keyframe_time_ = 0;  ///< Of the one that ended the last wait.
  bool closed_ = false;
};

}  // namespace stretchd::pipeline
