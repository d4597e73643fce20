#include "pipeline/input/decode/live_audio_decoder.hpp"

#include <fmt/core.h>

namespace stretchd::pipeline::input::decode {
namespace {

/// An audio stream that is this far behind another is considered to have stopped.
constexpr Nanoseconds kMaxPause = 2 * kSecond;

}  // namespace

void LiveAudioDecoder::open(const AVStream& stream) {
  stream_ = stream.index;
  codec_ = stream.codecpar->codec_id;
  const AVCodec* codec = avcodec_find_decoder(codec_);
  decoder_ = codec != nullptr ? make_decoder(*codec, *stream.codecpar, kNanosecondBase) : nullptr;
  if (decoder_ && avcodec_open2(decoder_.get(), codec, nullptr) >= 0) return;
  decoder_.reset();
  warnings_.add(fmt::format("The input's {} audio cannot be decoded; there is silence instead.",  //
                            avcodec_get_name(codec_)));
}

bool LiveAudioDecoder::takes(const AVStream& stream, const AVPacket& packet) {
  if (stream.index == preferred_) return true;
  if (required_) return false;
  if (stream.index == stream_ || (stream_ < 0 && !preferred_)) return true;
  if (!last_packet_time_ && packet.pts != AV_NOPTS_VALUE) last_packet_time_ = packet.pts;
  if (last_packet_time_ && packet.pts >= *last_packet_time_ + kMaxPause) return true;
  warnings_.add(
      "The input has more than one audio stream; a live output carries only the main one. Choose another with "
      "audio.track.");
  return false;
}

std::vector<FramePtr> LiveAudioDecoder::decode(const AVStream& stream, const AVPacket& packet) {
  if (!takes(stream, packet)) return {};
  if (stream.index != stream_ || stream.codecpar->codec_id != codec_) open(stream);
  if (packet.pts != AV_NOPTS_VALUE) last_packet_time_ = packet.pts;

  std::vector<FramePtr> frames;
  if (!decoder_ || packet.size == 0 || avcodec_send_packet(decoder_.get(), &packet) < 0) return frames;
  for (FramePtr frame = make_frame(); avcodec_receive_frame(decoder_.get(), frame.get()) >= 0; frame = make_frame()) {
    if (frame->sample_rate <= 0 || (frame->pts == AV_NOPTS_VALUE && !last_frame_end_)) continue;
    if (frame->pts == AV_NOPTS_VALUE) frame->pts = last_frame_end_.value_or(0);
    last_frame_end_ = frame->pts + from_ticks(frame->nb_samples, {1, frame->sample_rate}).value_or(0);
    frames.push_back(std::move(frame));
  }
  return frames;
}

}  // namespace stretchd::pipeline::input::decode
