#include "pipeline/package/hls_segmenter.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/package/rendition_media.hpp"

namespace stretchd::pipeline::package {

HlsSegmenter::HlsSegmenter(const plan::OutputPlan& output, std::shared_ptr<HlsWriter> writer, const Metadata& metadata,
                           RunContext& context, std::function<void(const Rendition&)> on_segment)
    : json_pointer_(output_pointer(output.index, "/url")),
      writer_(std::move(writer)),
      on_segment_(std::move(on_segment)),
      muxer_(output, writer_, metadata, context),
      // In a file job every stream is certain to come, although an encoder may hold a minute of sparse frames.
      interleaver_(context.live ? 10 * kSecond : kForever) {}

int HlsSegmenter::add_stream(codec::OutputStream stream) {
  streams_.push_back(stream);
  interleaver_.add_stream();
  return muxer_.add_stream(std::move(stream));
}

void HlsSegmenter::write(int stream, PacketPtr packet) {
  interleaver_.push(stream, std::move(packet));
  mux_ready_packets();
}

void HlsSegmenter::mux_ready_packets() {
  while (PacketPtr packet = interleaver_.pop()) {
    const int stream = packet->stream_index;
    if (stream == kVideoStream) {
      on_video_packet(*packet);
    } else {
      clock_.add_audio({packet->pts, packet->duration});
    }
    muxer_.write_in_order(stream, std::move(packet));
  }
}

void HlsSegmenter::on_video_packet(const AVPacket& packet) {
  if (video_frames() == 0) media_ = describe_media(streams_, packet);
  if (const std::optional<double> seconds = clock_.add_frame({packet.pts, packet.duration}, is_key(packet))) {
    muxer_.flush();
    end_segment(*seconds);
    // The muxer writes the PAT and PMT before a keyframe by itself, but not if the previous frame was a keyframe too.
    if (last_was_keyframe_) muxer_.repeat_tables();
  }
  last_was_keyframe_ = is_key(packet);
}

void HlsSegmenter::end_segment(double seconds) {
  with_pointer(json_pointer_, [&] {
    writer_->end_segment(seconds);
    if (on_segment_) on_segment_(rendition());
  });
}

void HlsSegmenter::finish() {
  interleaver_.finish();
  mux_ready_packets();
  muxer_.finish();
  if (const std::optional<double> seconds = clock_.final_segment_seconds()) end_segment(*seconds);
  with_pointer(json_pointer_, [&] { writer_->end_playlist(); });
}

Rendition HlsSegmenter::rendition() const {
  return {media_, writer_->playlist().peak_bits_per_second(), writer_->playlist().mean_bits_per_second()};
}

}  // namespace stretchd::pipeline::package
