#include "pipeline/package/rendition_media.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

// Codec names are those of RFC 6381 and of ISO/IEC 14496-15, annex E.
namespace stretchd::pipeline::package {
namespace {

using Unit = std::vector<std::uint8_t>;

/// The first `count` bytes of the first NAL unit whose header has `type` under `mask`, unescaped. Empty if none has.
Unit find_unit(const AVPacket& packet, int mask, int type, std::size_t count) {
  constexpr std::array<std::uint8_t, 3> kStartCode{0, 0, 1};
  constexpr int kEscape = 3;
  const std::uint8_t* const end = packet.data + packet.size;
  for (const std::uint8_t* at = packet.data;
       (at = std::search(at, end, kStartCode.begin(), kStartCode.end())) != end;) {
    at += kStartCode.size();
    if (at == end || (*at & mask) != type) continue;
    Unit unit;
    for (; at != end && unit.size() < count; ++at) {
      if (*at != kEscape || at[-1] != 0 || at[-2] != 0) unit.push_back(*at);
    }
    return unit.size() == count ? unit : Unit();
  }
  return {};
}

std::string h264_name(const AVPacket& keyframe) {
  constexpr int kSequenceParameters = 7;
  const Unit sps = find_unit(keyframe, 0x1f, kSequenceParameters, 4);
  return sps.empty() ? "" : fmt::format("avc1.{:02x}{:02x}{:02x}", sps[1], sps[2], sps[3]);
}

std::string hevc_name(const AVPacket& keyframe) {
  constexpr int kSequenceParameters = 33;
  // Where the fields of profile_tier_level lie.
  constexpr int kProfile = 3;
  constexpr int kCompatibility = 4;
  constexpr int kConstraints = 8;
  constexpr int kLevel = 14;
  const Unit sps = find_unit(keyframe, 0x7e, kSequenceParameters << 1, kLevel + 1);
  if (sps.empty()) return "";
  std::uint32_t compatibility = 0;
  for (int bit = 0; bit < 32; ++bit) compatibility |= (sps[kCompatibility + bit / 8] >> (7 - bit % 8) & 1U) << bit;
  std::string name = fmt::format("hvc1.{}.{:X}.{}{}", sps[kProfile] & 0x1f, compatibility,
                                 (sps[kProfile] & 0x20) != 0 ? 'H' : 'L', sps[kLevel]);
  int end = kLevel;
  while (end > kConstraints && sps[end - 1] == 0) --end;
  for (int i = kConstraints; i < end; ++i) name += fmt::format(".{:X}", sps[i]);
  return name;
}

std::string name_of(const AVCodecParameters& coded, const AVPacket& keyframe) {
  constexpr int kLowComplexity = 2;
  switch (coded.codec_id) {
    case AV_CODEC_ID_H264: return h264_name(keyframe);
    case AV_CODEC_ID_HEVC: return hevc_name(keyframe);
    // libav numbers AAC's profiles one below their object types.
    case AV_CODEC_ID_AAC: return fmt::format("mp4a.40.{}", coded.profile >= 0 ? coded.profile + 1 : kLowComplexity);
    case AV_CODEC_ID_MP3: return "mp4a.40.34";
    case AV_CODEC_ID_AC3: return "ac-3";
    case AV_CODEC_ID_EAC3: return "ec-3";
    default: return "";
  }
}

/// A list that leaves a codec out would mislead a player more than no list does.
std::string codecs_of(std::span<const codec::OutputStream> streams, const AVPacket& keyframe) {
  std::vector<std::string> names;
  std::string list;
  for (const codec::OutputStream& stream : streams) {
    std::string name = name_of(*stream.parameters, keyframe);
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
