#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "config/error.hpp"
#include "pipeline/codec/container.hpp"
#include "pipeline/core/frame_pool.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/package/output_file.hpp"

namespace stretchd::pipeline {

/// Writes one output's container. Add streams, `begin`, write, `finish`. Everything throws Error.
class Muxer {
 public:
  Muxer(const Container& container, OutputFile& sink, std::size_t output_index, RunContext& job);
  /// A model for the muxers of a live output, of which each connection needs its own. It takes streams, and is neither
  /// begun nor finished: each packet that is written goes to `relay`. The parts of a job that is cut use one too.
  using Relay = std::function<void(int stream, PacketPtr packet)>;
  Muxer(const Container& container, Relay relay, std::size_t output_index, RunContext& job);

  [[nodiscard]] const Container& container() const { return container_; }
  [[nodiscard]] AVFormatContext& context() { return *context_; }
  [[nodiscard]] bool wants_global_headers() const { return (context_->oformat->flags & AVFMT_GLOBALHEADER) != 0; }

  /// How frames must lie in memory.
  [[nodiscard]] FramePool::Rows rows() const {
    return container_.is_raw() ? FramePool::Rows::packed : FramePool::Rows::aligned;
  }

  /// A stream of `coded`, with the language, title and flags of `origin`.
  AVStream& add_stream(const AVCodecParameters& coded, AVRational time_base, const AVStream& origin);

  /// A copy of another muxer's stream.
  void add_stream_like(const AVStream& model);
  void begin();
  /// The packet's times are in nanoseconds. Sound from before time zero is left out as the container requires.
  void write(int stream, PacketPtr packet);
  /// For a bare container: writes a frame whose rows and planes are packed, straight from its memory.
  void write_bare(std::span<const std::uint8_t> frame, Nanoseconds time);
  /// Returns the output's size in bytes.
  std::int64_t finish();

  /// The error for a part of this output, such as "The aac encoder", that failed with libav's `result`.
  [[nodiscard]] Error failure(const std::string& part, int result) const;

 private:
  void check(int result) const;
  void set_live_options(Dictionary& options);
  [[nodiscard]] bool settle_lead_in(AVPacket& packet, const AVCodecParameters& audio) const;

  const Container& container_;
  OutputFile* sink_ = nullptr;  ///< Null in a model.
  Relay relay_;
  std::size_t output_index_;
  RunContext& job_;
  MuxerPtr context_;
  std::vector<std::int64_t> last_dts_;
};

}  // namespace stretchd::pipeline
