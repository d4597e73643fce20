#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "pipeline/core/run_context.hpp"
#include "pipeline/package/metadata.hpp"
#include "pipeline/package/muxer_io.hpp"
#include "pipeline/package/packager.hpp"

namespace stretchd::pipeline::package {

/// Writes an output's container into a ByteStream, with libavformat.
class Muxer final : public Packager {
 public:
  Muxer(const plan::OutputPlan& output, const std::shared_ptr<storage::ByteStream>& stream, const Metadata& metadata,
        RunContext& context);

  int add_stream(codec::OutputStream description) override;
  void begin() override;
  /// Audio from before time zero is kept or left out as the container requires.
  void write(int stream, PacketPtr packet) override;
  /// Writes the trailer, and finishes the ByteStream.
  void finish() override;

  [[nodiscard]] std::int64_t bytes() const override;
  [[nodiscard]] std::int64_t video_frames() const override { return video_frames_; }

  /// Like `write`, but for packets that are already interleaved. The packet does not wait for other streams.
  void write_in_order(int stream, PacketPtr packet);

  // These two are for the HLS segmenter, which has to know where each packet lands in the byte stream.
  /// Passes on the bytes of every packet that has been written so far.
  void flush();
  /// Makes a transport stream repeat its PAT and PMT before the next packet.
  void repeat_tables();

 private:
  void set_metadata(const Metadata& metadata);
  void copy_stream_tags(const codec::OutputStream& from, AVStream& to) const;
  void set_projection(const Projection& projection, AVStream& video) const;
  void set_live_options(Dictionary& options);
  void initialize(Dictionary& options);
  [[nodiscard]] bool prepare_packet(int stream, AVPacket& packet);
  /// Applies the container's rule for audio before time zero. Returns false if the packet must be dropped.
  [[nodiscard]] bool fit_audio_preroll(AVPacket& packet, const AVCodecParameters& audio) const;
  void write_raw_frame(const AVPacket& packet);
  void check(int result) const;

  const codec::Container& container_;
  std::size_t output_index_;
  AVRational video_time_base_;
  RunContext& context_;
  bool is_m2ts_;
  MuxerIo io_;
  MuxerPtr muxer_;
  std::vector<std::int64_t> last_dts_;  ///< Indexed by stream.
  std::optional<Nanoseconds> first_raw_pts_;
  std::int64_t video_frames_ = 0;
};

}  // namespace stretchd::pipeline::package
