#include "pipeline/jobs/chunks/seam.hpp"

#include <algorithm>
#include <array>

#include "pipeline/jobs/chunks/checksum.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

using Bytes = std::span<const std::uint8_t>;

constexpr std::array<std::uint8_t, 3> kStartCode{0, 0, 1};

/// Whether a NAL unit is an SEI message with unregistered user data.
bool is_encoder_sei(AVCodecID codec, Bytes unit) {
  constexpr int kH264SeiType = 6;
  constexpr int kHevcSeiType = 39;
  constexpr int kUserDataUnregistered = 5;
  if (unit.size() < 3) return false;
  if (codec == AV_CODEC_ID_H264) return (unit[0] & 0x1f) == kH264SeiType && unit[1] == kUserDataUnregistered;
  return codec == AV_CODEC_ID_HEVC && unit[0] >> 1 == kHevcSeiType && unit[2] == kUserDataUnregistered;
}

std::vector<std::uint8_t> without_encoder_sei(AVCodecID codec, Bytes bytes) {
  const auto next_unit = [&](Bytes::iterator from) {
    return std::search(from, bytes.end(), kStartCode.begin(), kStartCode.end());
  };
  std::vector<std::uint8_t> kept(bytes.begin(), next_unit(bytes.begin()));
  for (auto start = next_unit(bytes.begin()); start != bytes.end();) {
    const auto body = start + kStartCode.size();
    const auto end = next_unit(body);
    if (!is_encoder_sei(codec, {body, end})) kept.insert(kept.end(), start, end);
    start = end;
  }
  return kept;
}

}  // namespace

std::string header_checksum(const AVCodecParameters& video) {
  Checksum checksum;
  checksum.add(without_encoder_sei(video.codec_id, Bytes(video.extradata, video.extradata_size)));
  return checksum.finish();
}

void drop_encoder_sei(AVCodecID codec, AVPacket& packet) {
  if (codec != AV_CODEC_ID_H264 && codec != AV_CODEC_ID_HEVC) return;
  const std::vector<std::uint8_t> kept = without_encoder_sei(codec, Bytes(packet.data, packet.size));
  must(av_packet_make_writable(&packet));
  std::ranges::copy(kept, packet.data);
  av_shrink_packet(&packet, static_cast<int>(kept.size()));
}

void DtsGenerator::assign_dts(AVPacket& packet) {
  pending_pts_.push(packet.pts);
  if (const std::int64_t frames_early = delay_ + 1 - std::ssize(pending_pts_); frames_early > 0) {
    // A first chunk of only a frame or two was too short for its encoder to reorder.
    if (packet.dts >= pending_pts_.top()) packet.dts = pending_pts_.top() - frames_early * period_;
    return;
  }
  packet.dts = pending_pts_.top();
  pending_pts_.pop();
}

}  // namespace stretchd::pipeline::jobs::chunks
