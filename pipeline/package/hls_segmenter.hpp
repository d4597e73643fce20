#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pipeline/package/hls_writer.hpp"
#include "pipeline/package/interleaver.hpp"
#include "pipeline/package/muxer.hpp"
#include "pipeline/package/segment_clock.hpp"

namespace stretchd::pipeline::package {

/// Packages an output as HLS. It interleaves the packets, ends a segment before a video keyframe, and muxes all
/// segments as one continuous transport stream. Each segment begins with a PAT and a PMT.
class HlsSegmenter final : public Packager {
 public:
  /// `on_segment` is called whenever a segment has been added to the playlist.
  HlsSegmenter(const plan::OutputPlan& output, std::shared_ptr<HlsWriter> writer, const Metadata& metadata,
               RunContext& context, std::function<void(const Rendition&)> on_segment = {});

  int add_stream(codec::OutputStream stream) override;
  void begin() override { muxer_.begin(); }
  void write(int stream, PacketPtr packet) override;
  void finish() override;

  [[nodiscard]] std::int64_t bytes() const override { return muxer_.bytes(); }
  [[nodiscard]] std::int64_t video_frames() const override { return muxer_.video_frames(); }
  [[nodiscard]] Rendition rendition() const override;

 private:
  void mux_ready_packets();
  void on_video_packet(const AVPacket& packet);
  void end_segment(double seconds);

  std::string json_pointer_;
  std::shared_ptr<HlsWriter> writer_;
  std::function<void(const Rendition&)> on_segment_;
  Muxer muxer_;
  Interleaver interleaver_;
  SegmentClock clock_;
  std::vector<codec::OutputStream> streams_;
  Rendition::Media media_;
  bool last_was_keyframe_ = false;
};

}  // namespace stretchd::pipeline::package
