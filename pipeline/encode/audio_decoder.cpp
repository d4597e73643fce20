#include "pipeline/encode/audio_decoder.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace stretchd::pipeline::encode {

std::optional<AudioDecoder> AudioDecoder::open(const plan::StreamInfo& stream, Warnings& warnings) {
  const AVCodec& codec = *avcodec_find_decoder(stream.parameters->codec_id);
  CodecPtr decoder = make_decoder(codec, *stream.parameters, kNanosecondBase);
  if (avcodec_open2(decoder.get(), &codec, nullptr) >= 0) return AudioDecoder(stream, std::move(decoder));
  warnings.add(stream.name() + " was dropped: it cannot be decoded.");
  return std::nullopt;
}

std::vector<FramePtr> AudioDecoder::decode(const AVPacket* packet) {
  std::vector<FramePtr> frames;
  int result = avcodec_send_packet(decoder_.get(), packet);
  while (result >= 0) {
    FramePtr frame = make_frame();
    result = avcodec_receive_frame(decoder_.get(), frame.get());
    if (result < 0) break;
    // A broadcast stream has a timestamp on only the first of several packets. libav extrapolates the others with the
    // stream's initial sample rate, so they are wrong once the rate has changed.
    if (packet != nullptr && packet->pos < 0 && frame->sample_rate != declared_sample_rate_) {
      frame->pts = AV_NOPTS_VALUE;
    }
    frames.push_back(std::move(frame));
  }
  last_packet_failed_ = result != AVERROR(EAGAIN) && result != AVERROR_EOF;
  // An excerpt of a longer stream may begin in the middle of a packet, which is no damage.
  if (last_packet_failed_) ++(decoded_any_ ? damaged_packets_ : failures_before_first_frame_);
  decoded_any_ = decoded_any_ || !frames.empty();
  if (packet != nullptr) record_result(*packet, !frames.empty());
  return frames;
}

void AudioDecoder::record_result(const AVPacket& packet, bool decoded) {
  failed_bytes_ = decoded ? 0 : failed_bytes_ + packet.size;
  if (!decoded) return;
  largest_packet_bytes_ = std::max<std::int64_t>(largest_packet_bytes_, packet.size);
  decoded_until_ = (packet.pts != AV_NOPTS_VALUE ? packet.pts : decoded_until_) + packet.duration;
}

void AudioDecoder::warn_of_damage(Warnings& warnings) const {
  // A stream may begin and end with incomplete packets. Losing more than this many means that decoding has stopped.
  constexpr int kMaxLostPackets = 4;
  const int damaged =
      damaged_packets_ + (failures_before_first_frame_ > kMaxLostPackets ? failures_before_first_frame_ : 0);
  if (!decoded_any_ && damaged > 0) {
    warnings.add(name_ + " is missing: none of it can be decoded. It is damaged or encrypted.");
  } else if (largest_packet_bytes_ > 0 && failed_bytes_ > kMaxLostPackets * largest_packet_bytes_) {
    warnings.add(
        fmt::format("{} cannot be decoded from {:.2f} s on, and the rest of it is missing. Its codec may change "
                    "there: split the input at that point and convert each part.",
                    name_, to_seconds(std::max<Nanoseconds>(decoded_until_, 0))));
  } else if (damaged > 0) {
    warnings.add(
        fmt::format("{} has {}; there is silence in their place.", name_, count_of(damaged, "damaged packet")));
  }
}

}  // namespace stretchd::pipeline::encode
