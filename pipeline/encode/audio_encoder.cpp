#include "pipeline/encode/audio_encoder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/libav_log.hpp"

namespace stretchd::pipeline::encode {
namespace {

constexpr int kAacBitratePerChannel = 64000;
constexpr int kOpusBitratePerChannel = 48000;

/// FFmpeg's default way of driving libopus puts five and seven channels into the wrong speakers. Its surround mode does
/// not, but keeps only the bass of the LFE channel.
bool uses_opus_surround_mode(const AVCodecContext& encoder) {
  const int channels = encoder.ch_layout.nb_channels;
  return encoder.codec_id == AV_CODEC_ID_OPUS && (channels == 5 || channels == 7);
}

AVSampleFormat sample_format(const AVCodec& codec, bool over_16_bits) {
  if (codec.id == AV_CODEC_ID_FLAC) return over_16_bits ? AV_SAMPLE_FMT_S32 : AV_SAMPLE_FMT_S16;
  const auto formats = sample_formats_of(codec);
  const auto float_format = std::find_if(formats.begin(), formats.end(), [](AVSampleFormat f) {
    return av_get_packed_sample_fmt(f) == AV_SAMPLE_FMT_FLT;
  });
  return float_format != formats.end() ? *float_format : formats.front();
}

CodecPtr make_encoder(const AVCodec& codec, const plan::AudioFormat& format) {
  CodecPtr encoder(allocated(avcodec_alloc_context3(&codec)));
  encoder->ch_layout = codec::layout_of(format.channels);
  encoder->sample_rate = format.sample_rate_hz;
  encoder->time_base = {1, format.sample_rate_hz};
  encoder->sample_fmt = sample_format(codec, format.over_16_bits);
  encoder->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
  return encoder;
}

}  // namespace

CodecPtr open_audio_encoder(const plan::StreamRoute& route, const plan::OutputPlan& output) {
  const AVCodecID codec = route.codec;
  const std::string step = fmt::format("Starting the {} encoder", avcodec_get_name(codec));
  clear_logged_errors();
  const AVCodec* implementation = codec::preferred_encoder(codec);
  if (implementation == nullptr) throw encoding_error(output.index, step, AVERROR_ENCODER_NOT_FOUND);

  const bool opus = codec == AV_CODEC_ID_OPUS;
  CodecPtr encoder = make_encoder(*implementation, route.audio);
  const std::int64_t channels = route.audio.used_channels;
  if (opus || codec == AV_CODEC_ID_AAC) {
    const std::int64_t default_bitrate =
        std::max<std::int64_t>(channels, 2) * (opus ? kOpusBitratePerChannel : kAacBitratePerChannel);
    encoder->bit_rate = output.spec.audio.bits_per_second.value_or(default_bitrate);
  }
  if (opus) encoder->bit_rate = std::min(encoder->bit_rate, channels * codec::kMaxOpusBitratePerChannel);
  Dictionary options;
  if (uses_opus_surround_mode(*encoder)) options.set("mapping_family", "1");
  if (const int result = avcodec_open2(encoder.get(), implementation, options.address()); result < 0) {
    throw encoding_error(output.index, step, result);
  }
  return encoder;
}

CodecPtr open_matching_encoder(const AVCodecParameters& source) {
  const AVCodec* implementation = codec::preferred_encoder(source.codec_id);
  if (implementation == nullptr) return nullptr;
  CodecPtr encoder = make_encoder(*implementation, {codec::channels_of(source.ch_layout), source.sample_rate});
  // Codecs other than AAC allow only certain bitrates, and the source's bitrate is known to be one of them.
  const bool aac = source.codec_id == AV_CODEC_ID_AAC;
  if (aac) {
    encoder->ch_layout =
        codec::layout_of(codec::nearest_standard_layout(codec::channels_of(source.ch_layout), source.codec_id));
  }
  encoder->bit_rate = aac ? kAacBitratePerChannel * std::max(source.ch_layout.nb_channels, 2) : source.bit_rate;
  if (avcodec_open2(encoder.get(), implementation, nullptr) < 0) return nullptr;
  return encoder;
}

AudioResampler::Format input_format_of(const AVCodecContext& encoder) {
  AudioResampler::Format format{encoder.sample_fmt, encoder.sample_rate, codec::channels_of(encoder.ch_layout)};
  if (encoder.frame_size > 0) format.frame_samples = encoder.frame_size;
  format.narrow_lfe = encoder.codec_id == AV_CODEC_ID_AAC || uses_opus_surround_mode(encoder);
  return format;
}

void encode_audio(AVCodecContext& encoder, const AVFrame* frame, std::size_t output_index, codec::PacketSink& sink,
                  int stream) {
  clear_logged_errors();
  int result = avcodec_send_frame(&encoder, frame);
  while (result >= 0) {
    PacketPtr packet = make_packet();
    result = avcodec_receive_packet(&encoder, packet.get());
    if (result < 0) break;
    av_packet_rescale_ts(packet.get(), encoder.time_base, kNanosecondBase);
    sink.write(stream, std::move(packet));
  }
  if (result != AVERROR(EAGAIN) && result != AVERROR_EOF) {
    throw encoding_error(output_index, fmt::format("The {} encoder", encoder.codec->name), result);
  }
}

}  // namespace stretchd::pipeline::encode
