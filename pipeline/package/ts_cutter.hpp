#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline {

/// Cuts the transport stream of FFmpeg's muxer into pieces that each begin with the programme's tables and a keyframe.
/// A piece lasts to the first keyframe that is about a second or more after its own.
class TsCutter {
 public:
  /// `on_bytes` gets the stream, and `on_cut` the length of each piece once all its bytes have been given.
  TsCutter(std::function<void(Bytes)> on_bytes, std::function<void(double seconds)> on_cut)
      : on_bytes_(std::move(on_bytes)), on_cut_(std::move(on_cut)) {}

  /// Any number of bytes.
  void push(Bytes bytes);
  /// Ends the last piece.
  void finish();

 private:
  void take(Bytes packet);
  void take_frame(std::int64_t pts, bool key);
  void flush();

  std::function<void(Bytes)> on_bytes_;
  std::function<void(double)> on_cut_;
  std::vector<std::uint8_t> partial_;
  std::vector<std::uint8_t> ready_;
  std::vector<std::uint8_t> held_tables_;  ///< Those just read, which go with whatever follows them.
  std::vector<std::uint8_t> last_tables_;
  bool holds_programme_ = false;
  // In ticks of 90 kHz.
  std::optional<std::int64_t> start_;  ///< Of this piece.
  std::int64_t latest_ = 0;            ///< Its latest frame, from `start_`.
  std::int64_t before_latest_ = 0;
  std::int64_t frame_length_ = 0;
};

}  // namespace stretchd::pipeline
