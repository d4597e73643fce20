#include "pipeline/input/demux/raw_video_reader.hpp"

extern "C" {
#include <libavutil/imgutils.h>
}

#include <string>
#include <string_view>

namespace stretchd::pipeline::input::demux {
namespace {

constexpr std::string_view kMarker = "FRAME";
constexpr std::size_t kMaxFrameHeaderBytes = 256;

int frame_size_bytes(const AVCodecParameters& video) {
  return must(av_image_get_buffer_size(static_cast<AVPixelFormat>(video.format), video.width, video.height, 1));
}

}  // namespace

bool RawVideoReader::reads(const AVFormatContext& input) {
  return is_format(input, "yuv4mpegpipe") || is_format(input, "rawvideo");
}

RawVideoReader::RawVideoReader(AVFormatContext& input)
    : io_(*input.pb),
      y4m_(is_format(input, "yuv4mpegpipe")),
      frame_bytes_(frame_size_bytes(*input.streams[0]->codecpar)),
      stride_bytes_(frame_bytes_ + (y4m_ ? std::ssize(kMarker) + 1 : 0)),
      first_byte_(avio_tell(input.pb)) {}

bool RawVideoReader::skip_frame_header() {
  std::string line;
  for (int c = avio_r8(&io_); c != '\n'; c = avio_r8(&io_)) {
    if (io_.eof_reached != 0 || line.size() == kMaxFrameHeaderBytes) {
      truncated_ = !line.empty();
      return false;
    }
    line += static_cast<char>(c);
  }
  truncated_ = !line.starts_with(kMarker);
  if (!truncated_ && line != kMarker) has_frame_parameters_ = true;
  return !truncated_;
}

int RawVideoReader::read(AVPacket& packet) {
  if (y4m_ && !skip_frame_header()) return AVERROR_EOF;
  packet.buf = pool_.take(frame_bytes_);
  packet.data = packet.buf->data;
  packet.size = frame_bytes_;
  const int bytes_read = avio_read(&io_, packet.data, frame_bytes_);
  if (bytes_read < frame_bytes_) {
    truncated_ = y4m_ || bytes_read > 0;
    av_packet_unref(&packet);
    return AVERROR_EOF;
  }
  packet.stream_index = 0;
  packet.pts = packet.dts = next_index_++;
  packet.duration = 1;
  packet.flags = AV_PKT_FLAG_KEY;
  return 0;
}

bool RawVideoReader::seek(std::int64_t index) {
  const std::int64_t position = avio_tell(&io_);
  index = std::min(index, frames_in(avio_size(&io_)) - 1);
  const std::int64_t target = first_byte_ + index * stride_bytes_;
  if (index < 0) return false;
  // Parameters in frame headers shift the later frames, so a header at `target` could belong to another frame. If no
  // header has been read yet, check the first one for parameters.
  if (y4m_ && position == first_byte_) skip_frame_header();
  const bool found = avio_seek(&io_, target, SEEK_SET) >= 0 && (!y4m_ || skip_frame_header()) &&
                     (index == 0 || !has_frame_parameters_);
  truncated_ = false;
  avio_seek(&io_, found ? target : position, SEEK_SET);
  if (found) next_index_ = index;
  return found;
}

}  // namespace stretchd::pipeline::input::demux
