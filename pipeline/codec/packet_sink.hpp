#pragma once

#include <string>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/projection.hpp"
#include "pipeline/core/tags.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::codec {

/// Describes one stream of an output.
struct OutputStream {
  SharedParameters parameters;
  AVRational time_base{};  ///< A hint for the container. Packets are timed in nanoseconds whatever this is.
  int disposition = 0;     ///< libav's AV_DISPOSITION flags.
  Tags tags;               ///< The tags of the input stream that it is made from.
  std::string input_name;  ///< How warnings refer to that stream, such as "Audio stream 1 (ac3)".
  // For video only.
  AVRational frame_rate{0, 1};
  HdrMetadata hdr;
  Projection projection;
};

/// Takes the encoded packets of one output. Encoders write to this interface, and so need not know whether a muxer,
/// an HLS segmenter, a chunk's part file or a live sender is behind it.
///
/// Call `add_stream` for each stream, then `begin`, then `write` for each packet, then `finish`. All may throw Error.
class PacketSink {
 public:
  /// The video is always the first stream to be added.
  static constexpr int kVideoStream = 0;

  virtual ~PacketSink() = default;

  /// Returns the stream index to pass to `write`.
  virtual int add_stream(OutputStream stream) = 0;
  virtual void begin() {}
  /// The packet's times are in nanoseconds. Each stream's packets come in decoding order, and streams need not be
  /// interleaved.
  virtual void write(int stream, PacketPtr packet) = 0;
  virtual void finish() {}
};

}  // namespace stretchd::pipeline::codec
