#include "pipeline/codec/container.hpp"

#include <algorithm>

namespace stretchd::pipeline::codec {

std::span<const Container> all_containers() {
  static const std::vector<Container> containers{
      {.name = "mp4",
       .muxer = "mp4",
       .extensions = {"mp4", "m4v"},
       .video = {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_AV1, AV_CODEC_ID_VP9},
       .audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_OPUS, AV_CODEC_ID_FLAC},
       .playable_audio = {AV_CODEC_ID_AAC},
       .subtitles = {AV_CODEC_ID_MOV_TEXT},
       .audio_preroll = AudioPreroll::hidden,
       .chapters = true,
       .tags = true},
      {.name = "mov",
       .muxer = "mov",
       .extensions = {"mov"},
       .video = {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_PRORES},
       .audio = {AV_CODEC_ID_AAC},
       .playable_audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_MP3, AV_CODEC_ID_AC3, AV_CODEC_ID_ALAC, AV_CODEC_ID_PCM_S16LE,
                          AV_CODEC_ID_PCM_S16BE, AV_CODEC_ID_PCM_S24LE, AV_CODEC_ID_PCM_S24BE, AV_CODEC_ID_PCM_F32LE},
       .subtitles = {AV_CODEC_ID_MOV_TEXT},
       .audio_preroll = AudioPreroll::hidden,
       .chapters = true,
       .tags = true},
      {.name = "matroska",
       .muxer = "matroska",
       .extensions = {"mkv"},
       .video = {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_AV1, AV_CODEC_ID_VP9, AV_CODEC_ID_PRORES,
                 AV_CODEC_ID_FFV1, AV_CODEC_ID_RAWVIDEO},
       .audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_OPUS, AV_CODEC_ID_FLAC},
       .playable_audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_MP3, AV_CODEC_ID_MP2, AV_CODEC_ID_AC3, AV_CODEC_ID_EAC3,
                          AV_CODEC_ID_DTS, AV_CODEC_ID_TRUEHD, AV_CODEC_ID_FLAC, AV_CODEC_ID_ALAC, AV_CODEC_ID_OPUS,
                          AV_CODEC_ID_VORBIS, AV_CODEC_ID_PCM_S16LE, AV_CODEC_ID_PCM_S16BE, AV_CODEC_ID_PCM_S24LE,
                          AV_CODEC_ID_PCM_S24BE, AV_CODEC_ID_PCM_F32LE},
       .subtitles = {AV_CODEC_ID_ASS, AV_CODEC_ID_SUBRIP, AV_CODEC_ID_WEBVTT, AV_CODEC_ID_HDMV_PGS_SUBTITLE,
                     AV_CODEC_ID_DVD_SUBTITLE, AV_CODEC_ID_DVB_SUBTITLE},
       .audio_preroll = AudioPreroll::forbidden,
       .chapters = true,
       .attachments = true,
       .tags = true},
      {.name = "webm",
       .muxer = "webm",
       .extensions = {"webm"},
       .video = {AV_CODEC_ID_VP9, AV_CODEC_ID_AV1, AV_CODEC_ID_VP8},
       .audio = {AV_CODEC_ID_OPUS},
       .playable_audio = {AV_CODEC_ID_OPUS, AV_CODEC_ID_VORBIS},
       .subtitles = {AV_CODEC_ID_WEBVTT},
       .audio_preroll = AudioPreroll::forbidden,
       .chapters = true,
       .tags = true},
      {.name = "mpegts",
       .muxer = "mpegts",
       .extensions = {"ts", "m2ts", "mts"},
       .video = {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_MPEG2VIDEO},
       .audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_OPUS},
       .playable_audio = {AV_CODEC_ID_AAC, AV_CODEC_ID_MP3, AV_CODEC_ID_MP2, AV_CODEC_ID_AC3, AV_CODEC_ID_EAC3},
       .subtitles = {AV_CODEC_ID_DVB_SUBTITLE, AV_CODEC_ID_DVB_TELETEXT}},
      {.name = "flv",
       .muxer = "flv",
       .extensions = {"flv"},
       .video = {AV_CODEC_ID_H264},
       .audio = {AV_CODEC_ID_AAC},
       .playable_audio = {AV_CODEC_ID_AAC}},
      {.name = "hls",
       .muxer = "mpegts",
       .extensions = {"m3u8", "hls"},
       .video = {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC},
       .audio = {AV_CODEC_ID_AAC},
       .playable_audio = {AV_CODEC_ID_AAC}},
      {.name = "y4m", .muxer = "yuv4mpegpipe", .extensions = {"y4m"}, .video = {AV_CODEC_ID_RAWVIDEO}},
      {.name = "rawvideo", .muxer = "rawvideo", .extensions = {"yuv", "rgb", "raw"}, .video = {AV_CODEC_ID_RAWVIDEO}},
  };
  return containers;
}

bool Container::needs_global_headers() const {
  const AVOutputFormat* format = av_guess_format(muxer, nullptr, nullptr);
  return format != nullptr && (format->flags & AVFMT_GLOBALHEADER) != 0;
}

bool contains(const std::vector<AVCodecID>& codecs, AVCodecID codec) {
  return std::find(codecs.begin(), codecs.end(), codec) != codecs.end();
}

bool muxer_supports(const Container& container, AVCodecID codec) {
  if (contains(container.video, codec) || contains(container.audio, codec) ||
      contains(container.playable_audio, codec)) {
    return true;
  }
  const AVOutputFormat* muxer = av_guess_format(container.muxer, nullptr, nullptr);
  // The MOV muxer shares its codec tables with MP4, and rejects these codecs only once it has begun to write.
  const bool mp4_only = container.name == "mov" && (codec == AV_CODEC_ID_OPUS || codec == AV_CODEC_ID_FLAC);
  return !container.is_raw() && !mp4_only && avformat_query_codec(muxer, codec, FF_COMPLIANCE_NORMAL) == 1;
}

}  // namespace stretchd::pipeline::codec
