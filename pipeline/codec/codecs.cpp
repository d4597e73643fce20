#include "pipeline/codec/codecs.hpp"

namespace stretchd::pipeline::codec {
namespace {

template <class Table, class Codec>
AVCodecID look_up(const Table& table, Codec codec) {
  for (const auto& entry : table) {
    if (entry.first == codec) return entry.second;
  }
  return AV_CODEC_ID_NONE;
}

}  // namespace

AVCodecID codec_id(config::VideoCodec codec) { return look_up(kVideoCodecs, codec); }
AVCodecID codec_id(config::AudioCodec codec) { return look_up(kAudioCodecs, codec); }

std::string codec_name(AVCodecID codec) { return codec == AV_CODEC_ID_RAWVIDEO ? "raw" : avcodec_get_name(codec); }

bool is_intra_only(AVCodecID codec) {
  const AVCodecDescriptor* descriptor = avcodec_descriptor_get(codec);
  return is_lossless(codec) || (descriptor != nullptr && (descriptor->props & AV_CODEC_PROP_INTRA_ONLY) != 0);
}

}  // namespace stretchd::pipeline::codec
