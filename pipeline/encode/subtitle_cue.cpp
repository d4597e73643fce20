#include "pipeline/encode/subtitle_cue.hpp"

#include <algorithm>

namespace stretchd::pipeline::encode {

bool trim_cue(AVPacket& cue, Nanoseconds length) {
  if (cue.pts == AV_NOPTS_VALUE || cue.pts >= length) return false;
  if (cue.pts < 0 && cue.duration > 0 && cue.pts + cue.duration <= 0) return false;
  const Nanoseconds end = std::clamp<Nanoseconds>(cue.pts + cue.duration, 0, length);
  cue.pts = cue.dts = std::max<Nanoseconds>(cue.pts, 0);
  cue.duration = end - cue.pts;
  return true;
}

PacketPtr encode_cue(AVCodecContext& encoder, const AVSubtitle& subtitle) {
  constexpr int kMaxCueBytes = 1 << 16;
  PacketPtr packet = make_packet();
  must(av_new_packet(packet.get(), kMaxCueBytes));
  const int size = avcodec_encode_subtitle(&encoder, packet->data, packet->size, &subtitle);
  if (size < 0) return nullptr;
  av_shrink_packet(packet.get(), size);
  packet->flags = AV_PKT_FLAG_KEY;
  return packet;
}

}  // namespace stretchd::pipeline::encode
