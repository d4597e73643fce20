#include "pipeline/input/decode/video_decoder.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <new>
#include <utility>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/frame_limit.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

/// The wait for a keyframe is limited because streams that use intra refresh never have one.
constexpr int kMaxPacketsBeforeKeyframe = 600;
constexpr int kMaxThreads = 16;
constexpr int kMaxFailuresInARow = 64;

const AVCodec* find_decoder(const AVStream& stream) {
  const AVCodecID id = stream.codecpar->codec_id;
  // WebM keeps alpha in a second stream of blocks, which only libvpx reads.
  if ((id == AV_CODEC_ID_VP8 || id == AV_CODEC_ID_VP9) && tag_of(stream.metadata, "alpha_mode") == "1") {
    if (const AVCodec* vpx = avcodec_find_decoder_by_name(id == AV_CODEC_ID_VP8 ? "libvpx" : "libvpx-vp9")) return vpx;
  }
  return avcodec_find_decoder(id);
}

}  // namespace

VideoDecoder::VideoDecoder(const AVStream& stream, RunContext& context) : context_(context) {
  const char* name = avcodec_get_name(stream.codecpar->codec_id);
  const AVCodec* decoder = find_decoder(stream);
  if (decoder == nullptr) {
    throw Error(kUndecodable, fmt::format("The FFmpeg here has no decoder for the input's video ({}).", name),
                kInputPointer);
  }
  codec_ = make_decoder(*decoder, *stream.codecpar, kNanosecondBase);
  codec_->opaque = &errors_;
  codec_->framerate = {0, 1};  // Newer FFmpeg copies the demuxer's guess here.
  codec_->max_pixels = padded_pixel_limit(context.options.max_pixels);
  codec_->thread_count = std::min(context.budget.cores(), kMaxThreads);
  if (context.live) {
    // Each extra thread adds a frame of latency, so use only as many as the frame size requires.
    constexpr std::int64_t kPixelsPerThread = 1'000'000;
    const std::int64_t pixels = std::int64_t{stream.codecpar->width} * stream.codecpar->height;
    const std::int64_t needed = pixels > 0 ? 1 + pixels / kPixelsPerThread : 2;
    codec_->thread_count = static_cast<int>(std::min<std::int64_t>(codec_->thread_count, needed));
  }
  codec_->flags |= AV_CODEC_FLAG_UNALIGNED;  // Otherwise a crop at the left edge is rounded down.
  clear_logged_errors();
  if (const int result = avcodec_open2(codec_.get(), decoder, nullptr); result < 0) {
    // A damaged header can also make a decoder ask for too much memory.
    if (errno == EAGAIN || (errno == ENOMEM && is_memory_short())) throw_if_shortage(result);
    throw Error(kUndecodable, fmt::format("The input's {} video cannot be decoded: {}.", name, failure_reason(result)),
                kInputPointer);
  }
  errors_.damage = 0;
}

void VideoDecoder::record_result(int result) {
  if (errors_.too_many_pixels) {
    throw Error(kFrameTooLarge,
                fmt::format("The input has a frame of more than the limit of {} pixels.", context_.options.max_pixels),
                kInputPointer);
  }
  const bool failed = result < 0 && result != AVERROR(EAGAIN) && result != AVERROR_EOF;
  if (failed && (result == AVERROR(ENOMEM) || errno == ENOMEM) && is_memory_short()) throw std::bad_alloc();
  const bool logged_error = errors_.damage.exchange(0) > 0;
  if ((failed || logged_error) && !std::exchange(packet_is_damaged_, true)) ++damaged_packets_;
}

void VideoDecoder::send(const AVPacket* packet) {
  packet_is_damaged_ = false;
  if (packet != nullptr) {
    if (!first_keyframe_pts_ && is_key(*packet)) first_keyframe_pts_ = packet->pts;
    if (!first_keyframe_pts_ && !synchronized_) ++leading_packets_;
    if ((packet->flags & AV_PKT_FLAG_CORRUPT) != 0) record_result(AVERROR_INVALIDDATA);
  }
  const auto turn = context_.budget.lock_core();
  record_result(avcodec_send_packet(codec_.get(), packet));
}

bool VideoDecoder::has_references(const AVFrame& frame) {
  if (synchronized_) return true;
  const bool from_stream_start = leading_packets_ == 0 && !restarted_;
  const bool after_keyframe =
      first_keyframe_pts_ && *first_keyframe_pts_ != AV_NOPTS_VALUE && frame.pts >= *first_keyframe_pts_;
  synchronized_ =
      from_stream_start || after_keyframe || is_intra(frame) || leading_packets_ > kMaxPacketsBeforeKeyframe;
  if (synchronized_ && !from_stream_start) damaged_packets_ = errors_.damage = 0;
  if (synchronized_ && !first_keyframe_pts_) leading_packets_ = 0;  // The container had not marked a keyframe as one.
  return synchronized_;
}

FramePtr VideoDecoder::receive() {
  const auto turn = context_.budget.lock_core();
  FramePtr frame = make_frame();
  for (int failures = 0; failures < kMaxFailuresInARow;) {
    const int result = avcodec_receive_frame(codec_.get(), frame.get());
    record_result(result);
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) break;
    if (result < 0) {
      ++failures;
    } else if (has_references(*frame)) {
      check_frame_size({frame->width, frame->height}, context_.options.max_pixels, "The input", kInputPointer);
      if (frame->decode_error_flags != 0 || (frame->flags & AV_FRAME_FLAG_CORRUPT) != 0) ++damaged_frames_;
      return frame;
    }
  }
  return nullptr;
}

void VideoDecoder::restart() {
  avcodec_flush_buffers(codec_.get());
  first_keyframe_pts_.reset();
  leading_packets_ = 0;
  restarted_ = true;
  synchronized_ = false;
}

}  // namespace stretchd::pipeline::input::decode
