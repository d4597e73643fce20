#include "pipeline/input/demux/packet_repair.hpp"

#include <algorithm>
#include <string>

#include "pipeline/core/time.hpp"
#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

bool is_matroska_webvtt(const AVStream& stream) {
  const AVCodecParameters& coded = *stream.codecpar;
  const std::string_view header(reinterpret_cast<const char*>(coded.extradata), coded.extradata_size);
  constexpr std::size_t kByteOrderMarkBytes = 3;
  return coded.codec_type == AVMEDIA_TYPE_SUBTITLE && coded.codec_id == AV_CODEC_ID_NONE &&
         header.find("WEBVTT") <= kByteOrderMarkBytes;
}

/// Matroska keeps a cue's settings and identifier in the first two lines of a block addition.
void unpack_webvtt_addition(AVPacket& cue) {
  constexpr std::size_t kAdditionIdBytes = 8;
  std::size_t size = 0;
  const std::uint8_t* data = av_packet_get_side_data(&cue, AV_PKT_DATA_MATROSKA_BLOCKADDITIONAL, &size);
  const std::string addition(after({reinterpret_cast<const char*>(data), size}, kAdditionIdBytes));
  av_packet_free_side_data(&cue);
  std::string_view rest = addition;
  for (const AVPacketSideDataType type : {AV_PKT_DATA_WEBVTT_SETTINGS, AV_PKT_DATA_WEBVTT_IDENTIFIER}) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    if (!line.empty()) std::ranges::copy(line, allocated(av_packet_new_side_data(&cue, type, line.size())));
    rest = after(rest, line.size() + 1);
  }
}

Nanoseconds last_indexed_time(AVStream& stream) {
  const AVIndexEntry* last = avformat_index_get_entry(&stream, avformat_index_get_entries_count(&stream) - 1);
  return last != nullptr ? from_ticks(last->timestamp, stream.time_base).value_or(0) : 0;
}

}  // namespace

AVCodecID codec_of(const AVStream& stream) {
  return is_matroska_webvtt(stream) ? AV_CODEC_ID_WEBVTT : stream.codecpar->codec_id;
}

void PacketRepair::repair(AVPacket& packet) {
  const AVStream& stream = *input_.streams[packet.stream_index];
  const bool audio = stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
  if (audio && is_format(input_, "ogg")) restamp_ogg_audio(packet, stream);
  if (audio && is_format(input_, "avi")) restamp_avi_audio(packet);
  if (stream.index == video_ && frame_rate_) retime_video(packet, stream, *frame_rate_);
  if (is_matroska_webvtt(stream)) unpack_webvtt_addition(packet);
}

bool PacketRepair::counts_audio() const {
  const auto is_far_shorter = [&](AVStream* stream) {
    return stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO &&
           last_indexed_time(*stream) < last_indexed_time(*input_.streams[video_]) / 4 * 3;
  };
  return is_format(input_, "avi") && std::ranges::any_of(streams_of(input_), is_far_shorter);
}

/// Ogg has a timestamp only at the end of each page. libav counts backward from there, and goes too far if the page
/// holds empty packets. Audio packets in Ogg never overlap, so each must begin no earlier than the last one ended.
void PacketRepair::restamp_ogg_audio(AVPacket& packet, const AVStream& stream) {
  const std::int64_t jitter = to_ticks(100 * kMillisecond, stream.time_base);
  const std::int64_t start = stream.start_time != AV_NOPTS_VALUE ? stream.start_time : 0;
  const auto [entry, first] = audio_ends_.try_emplace(stream.index, start);
  std::int64_t& end = entry->second;
  const bool trusted = packet.pts != AV_NOPTS_VALUE && packet.pts > av_sat_add64(end, first ? -jitter : 0);
  packet.pts = packet.dts = trusted ? packet.pts : end;
  end = av_sat_add64(packet.pts, packet.duration);
}

/// AVI has no timestamps, so libav counts at the rate in the header, which may be far too high. A packet's duration
/// comes from the codec instead, and no packet can begin before the last one has ended.
void PacketRepair::restamp_avi_audio(AVPacket& packet) {
  if (packet.pts == AV_NOPTS_VALUE) return;
  std::int64_t& end = audio_ends_.try_emplace(packet.stream_index, packet.pts).first->second;
  if (av_sat_add64(packet.pts, packet.duration / 4) < end) packet.pts = packet.dts = end;
  end = av_sat_add64(packet.pts, packet.duration);
}

/// Only the decoding time can be known here. The frames are counted again once they are in presentation order.
void PacketRepair::retime_video(AVPacket& packet, const AVStream& stream, AVRational frame_rate) {
  const auto ticks = [&](std::int64_t frames) { return av_rescale_q(frames, av_inv_q(frame_rate), stream.time_base); };
  packet.pts = AV_NOPTS_VALUE;
  packet.dts = av_sat_add64(stream.start_time != AV_NOPTS_VALUE ? stream.start_time : 0, ticks(video_packets_++));
  packet.duration = ticks(1);
}

}  // namespace stretchd::pipeline::input::demux
