#pragma once

#include "pipeline/analysis/boundaries/frame_index.hpp"
#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// Builds the FrameIndex of a source from its video packets, without decoding them.
class FrameIndexer {
 public:
  /// `source` must not have begun yet.
  explicit FrameIndexer(input::FrameSource& source);
  FrameIndexer(const FrameIndexer&) = delete;
  FrameIndexer& operator=(const FrameIndexer&) = delete;
  ~FrameIndexer() { source_.packets().watch_video({}); }

  /// Call this after the source has begun. It reads to the end, after which the source returns no more frames.
  [[nodiscard]] FrameIndex finish();

 private:
  void add(const AVPacket& packet);
  void add_raw_frames(Nanoseconds length);

  input::FrameSource& source_;
  FrameIndex index_;  ///< On the input's clock until `finish`.
};

/// Whether seeking works well enough for a chunk to start at `time` on the outputs' clock. `source` must have been
/// indexed, and cannot be used afterwards.
[[nodiscard]] bool can_seek(input::FrameSource& source, const FrameIndex& index, Nanoseconds time);

}  // namespace stretchd::pipeline::analysis::boundaries
