#include "pipeline/input/decode/video_decoder.hpp"

#include <fmt/core.h>

#include <utility>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/frame_limit.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

/// Some streams refresh their picture bit by bit, and never have a keyframe.
constexpr int kLongestWaitForKeyframe = 600;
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

VideoDecoder::VideoDecoder(const AVStream& stream, RunContext& job) : job_(job) {
  const char* name = avcodec_get_name(stream.codecpar->codec_id);
  const AVCodec* decoder = find_decoder(stream);
  if (decoder == nullptr) {
    throw Error(kUndecodable, fmt::format("The FFmpeg here has no decoder for the input's video ({}).", name),
                "/input/url");
  }
  codec_ = make_decoder(*decoder, *stream.codecpar, kNanosecondBase);
  codec_->opaque = &errors_;
  codec_->max_pixels = padded_pixel_limit(job.options.max_pixels);
  codec_->thread_count = std::min(job.budget.cores(), kMaxThreads);
  if (job.live) {
    // Each further thread delays the picture by a frame, so take only as many as its size calls for.
    constexpr std::int64_t kPixelsPerThread = 1'000'000;
    const std::int64_t pixels = std::int64_t{stream.codecpar->width} * stream.codecpar->height;
    const std::int64_t needed = pixels > 0 ? 1 + pixels / kPixelsPerThread : 2;
    codec_->thread_count = static_cast<int>(std::min<std::int64_t>(codec_->thread_count, needed));
  }
  codec_->flags |= AV_CODEC_FLAG_UNALIGNED;  // Else a crop at the left edge is rounded down.
  forget_logged_errors();
  if (const int result = avcodec_open2(codec_.get(), decoder, nullptr); result < 0) {
    throw Error(kUndecodable, fmt::format("The input's {} video cannot be decoded: {}.", name, failure_reason(result)),
                "/input/url");
  }
  errors_.damage = 0;
}

void VideoDecoder::note_result(int result) {
  if (errors_.too_many_pixels) {
    throw Error(kPictureTooLarge,
                fmt::format("The input has a picture of more than the limit of {} pixels.", job_.options.max_pixels),
                "/input/url");
  }
  const bool failed = result < 0 && result != AVERROR(EAGAIN) && result != AVERROR_EOF;
  const bool complained = errors_.damage.exchange(0) > 0;
  if ((failed || complained) && !std::exchange(packet_is_bad_, true)) ++bad_packets_;
}

void VideoDecoder::send(const AVPacket* packet) {
  packet_is_bad_ = false;
  if (packet != nullptr) {
    if (!first_key_time_ && is_key(*packet)) first_key_time_ = packet->pts;
    if (!first_key_time_ && !in_step_) ++leading_packets_;
    if ((packet->flags & AV_PKT_FLAG_CORRUPT) != 0) note_result(AVERROR_INVALIDDATA);
  }
  const auto turn = job_.budget.turn();
  note_result(avcodec_send_packet(codec_.get(), packet));
}

bool VideoDecoder::is_whole(const AVFrame& frame) {
  if (in_step_) return true;
  const bool from_the_top = leading_packets_ == 0 && !restarted_;
  const bool after_key = first_key_time_ && *first_key_time_ != AV_NOPTS_VALUE && frame.pts >= *first_key_time_;
  in_step_ = from_the_top || after_key || is_intra(frame) || leading_packets_ > kLongestWaitForKeyframe;
  if (in_step_ && !from_the_top) bad_packets_ = errors_.damage = 0;
  if (in_step_ && !first_key_time_) leading_packets_ = 0;  // The container had not marked a keyframe as one.
  return in_step_;
}

FramePtr VideoDecoder::receive() {
  const auto turn = job_.budget.turn();
  FramePtr frame = make_frame();
  for (int failures = 0; failures < kMaxFailuresInARow;) {
    const int result = avcodec_receive_frame(codec_.get(), frame.get());
    note_result(result);
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) break;
    if (result < 0) {
      ++failures;
    } else if (is_whole(*frame)) {
      check_frame_size({frame->width, frame->height}, job_.options.max_pixels, "The input", "/input/url");
      if (frame->decode_error_flags != 0 || (frame->flags & AV_FRAME_FLAG_CORRUPT) != 0) ++bad_frames_;
      return frame;
    }
  }
  return nullptr;
}

void VideoDecoder::restart() {
  avcodec_flush_buffers(codec_.get());
  first_key_time_.reset();
  leading_packets_ = 0;
  restarted_ = true;
  in_step_ = false;
}

}  // namespace stretchd::pipeline::input::decode
