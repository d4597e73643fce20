#include "pipeline/package/rendition_media.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

// Codec names are those of RFC 6381 and of ISO/IEC 14496-15, annex E.
namespace stretchd::pipeline::package {
namespace {

using NalUnit = std::vector<std::uint8_t>;

/// Returns the first `count` bytes of the first NAL unit whose header byte, masked with `mask`, equals `type`.
/// Emulation prevention bytes are removed. The result is empty if there is no such unit or it is too short.
NalUnit find_nal_unit(const AVPacket& packet, int mask, int type, std::size_t count) {
  constexpr std::array<std::uint8_t, 3> kStartCode{0, 0, 1};
  constexpr int kEmulationPreventionByte = 3;
  const std::uint8_t* const end = packet.data + packet.size;
  for (const std::uint8_t* at = packet.data;
       (at = std::search(at, end, kStartCode.begin(), kStartCode.end())) != end;) {
    at += kStartCode.size();
    if (at == end || (*at & mask) != type) continue;
    NalUnit unit;
    for (; at != end && unit.size() < count; ++at) {
      if (*at != kEmulationPreventionByte || at[-1] != 0 || at[-2] != 0) unit.push_back(*at);
    }
    return unit.size() == count ? unit : NalUnit();
  }
  return {};
}

std::string h264_codec_string(const AVPacket& keyframe) {
  constexpr int kSpsNalType = 7;
  const NalUnit sps = find_nal_unit(keyframe, 0x1f, kSpsNalType, 4);
  return sps.empty() ? "" : fmt::format("avc1.{:02x}{:02x}{:02x}", sps[1], sps[2], sps[3]);
}

std::string hevc_codec_string(const AVPacket& keyframe) {
  constexpr int kSpsNalType = 33;
  // The byte offsets of the fields of profile_tier_level in the SPS.
  constexpr int kProfileOffset = 3;
  constexpr int kCompatibilityOffset = 4;
  constexpr int kConstraintsOffset = 8;
  constexpr int kLevelOffset = 14;
  const NalUnit sps = find_nal_unit(keyframe, 0x7e, kSpsNalType << 1, kLevelOffset + 1);
  if (sps.empty()) return "";
  std::uint32_t compatibility = 0;
  for (int bit = 0; bit < 32; ++bit) {
    compatibility |= (sps[kCompatibilityOffset + bit / 8] >> (7 - bit % 8) & 1U) << bit;
  }
  std::string name = fmt::format("hvc1.{}.{:X}.{}{}", sps[kProfileOffset] & 0x1f, compatibility,
                                 (sps[kProfileOffset] & 0x20) != 0 ? 'H' : 'L', sps[kLevelOffset]);
  int end = kLevelOffset;
  while (end > kConstraintsOffset && sps[end - 1] == 0) --end;
  for (int i = kConstraintsOffset; i < end; ++i) name += fmt::format(".{:X}", sps[i]);
  return name;
}

std::string codec_string(const AVCodecParameters& parameters, const AVPacket& keyframe) {
  constexpr int kAacLcObjectType = 2;
  switch (parameters.codec_id) {
    case AV_CODEC_ID_H264: return h264_codec_string(keyframe);
    case AV_CODEC_ID_HEVC: return hevc_codec_string(keyframe);
    // libav numbers AAC's profiles one below their object types.
    case AV_CODEC_ID_AAC:
      return fmt::format("mp4a.40.{}", parameters.profile >= 0 ? parameters.profile + 1 : kAacLcObjectType);
    case AV_CODEC_ID_MP3: return "mp4a.40.34";
    case AV_CODEC_ID_AC3: return "ac-3";
    case AV_CODEC_ID_EAC3: return "ec-3";
    default: return "";
  }
}

/// The value of the CODECS attribute. It is empty if any codec has no name, because an incomplete list would mislead a
/// player more than a missing one.
std::string codecs_of(std::span<const codec::OutputStream> streams, const AVPacket& keyframe) {
  std::vector<std::string> names;
  std::string list;
  for (const codec::OutputStream& stream : streams) {
    std::string name = codec_string(*stream.parameters, keyframe);
    if (name.empty()) return "";
    if (std::ranges::count(names, name) != 0) continue;
    list += (list.empty() ? "" : ",") + name;
    names.push_back(std::move(name));
  }
  return list;
}

}  // namespace

Rendition::Media describe_media(std::span<const codec::OutputStream> streams, const AVPacket& keyframe) {
  const codec::OutputStream& stream = streams[codec::PacketSink::kVideoStream];
  const AVCodecParameters& video = *stream.parameters;
  Rendition::Media media{{video.width, video.height}, av_q2d(stream.frame_rate), codecs_of(streams, keyframe)};
  if (video.color_trc == AVCOL_TRC_SMPTE2084) media.video_range = "PQ";
  if (video.color_trc == AVCOL_TRC_ARIB_STD_B67) media.video_range = "HLG";
  return media;
}

}  // namespace stretchd::pipeline::package
