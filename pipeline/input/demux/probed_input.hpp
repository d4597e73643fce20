#pragma once

#include <cstdint>
#include <optional>

#include "config/job.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/input/demux/container_details.hpp"
#include "pipeline/input/demux/input_container.hpp"

namespace stretchd::pipeline::input::demux {

/// An open input whose header and index have been read, and whose streams have been found. That work grows with the
/// input's length, so one Demuxer after another may read the same ProbedInput. Only the stop token of the run that
/// opened it interrupts a read in progress, which makes it fit for reuse only if it is a local file.
class ProbedInput {
 public:
  /// See Demuxer for `finds_late_tracks`. Throws Error.
  ProbedInput(const config::Input& input, RunContext& context, bool finds_late_tracks);

  [[nodiscard]] InputContainer& source() { return source_; }
  [[nodiscard]] int video_index() const { return video_index_; }
  [[nodiscard]] const ContainerDetails& details() const { return details_; }

  /// Call this with each video packet as libav returns it.
  void note_video_packet(const AVPacket& packet);
  /// Moves back to the first video packet, and returns whether it is certain to have done so. Packets of other streams
  /// that are stored before that one may be skipped.
  [[nodiscard]] bool rewind();

 private:
  struct PacketPosition {
    std::int64_t byte;
    std::int64_t ticks;

    friend bool operator==(const PacketPosition&, const PacketPosition&) = default;
  };

  [[nodiscard]] static PacketPosition position_of(const AVPacket& packet);
  [[nodiscard]] std::optional<PacketPosition> next_video_packet() const;

  InputContainer source_;
  int video_index_;
  ContainerDetails details_;
  std::optional<PacketPosition> first_video_packet_;
};

}  // namespace stretchd::pipeline::input::demux
