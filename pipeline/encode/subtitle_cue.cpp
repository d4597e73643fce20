#include "pipeline/encode/subtitle_cue.hpp"

#include <algorithm>

namespace stretchd::pipeline::encode {

std::string_view as_text(const std::uint8_t* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

PacketPtr with_data(const AVPacket& packet, const std::string& bytes) {
  PacketPtr result = make_packet();
  must(av_new_packet(result.get(), static_cast<int>(bytes.size())));
  must(av_packet_copy_props(result.get(), &packet));
  std::ranges::copy(bytes, result->data);
  return result;
}

std::string_view webvtt_settings(const AVPacket& cue) {
  std::size_t size = 0;
  const std::uint8_t* data = av_packet_get_side_data(&cue, AV_PKT_DATA_WEBVTT_SETTINGS, &size);
  return as_text(data, size);
}

void set_webvtt_settings(AVPacket& cue, std::string_view settings) {
  std::ranges::copy(settings, allocated(av_packet_new_side_data(&cue, AV_PKT_DATA_WEBVTT_SETTINGS, settings.size())));
}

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
