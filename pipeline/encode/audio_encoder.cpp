#include "pipeline/encode/audio_encoder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/libav_log.hpp"

namespace stretchd::pipeline::encode {
namespace {

constexpr int kMaxChannels = 8;
/// The standard layout for each number of channels, starting at one. A codec can signal these without a custom channel
/// map in the stream.
using Layouts = std::array<std::uint64_t, kMaxChannels>;
constexpr Layouts kAacLayouts{AV_CH_LAYOUT_MONO,    AV_CH_LAYOUT_STEREO,       AV_CH_LAYOUT_SURROUND,
                              AV_CH_LAYOUT_4POINT0, AV_CH_LAYOUT_5POINT0_BACK, AV_CH_LAYOUT_5POINT1_BACK,
                              AV_CH_LAYOUT_7POINT1, AV_CH_LAYOUT_7POINT1};
constexpr Layouts kXiphLayouts{AV_CH_LAYOUT_MONO,    AV_CH_LAYOUT_STEREO,       AV_CH_LAYOUT_SURROUND,
                               AV_CH_LAYOUT_QUAD,    AV_CH_LAYOUT_5POINT0_BACK, AV_CH_LAYOUT_5POINT1_BACK,
                               AV_CH_LAYOUT_6POINT1, AV_CH_LAYOUT_7POINT1};

constexpr int kAacBitratePerChannel = 64000;
constexpr int kOpusBitratePerChannel = 48000;
constexpr int kMaxOpusBitratePerChannel = 256000;

/// The lowest sample rate of `codec` that is at least `wanted`, or its highest if there is none.
int nearest_sample_rate(const AVCodec& codec, int wanted) {
  const auto rates = sample_rates_of(codec);
  if (rates.empty()) return wanted;
  int best = *std::max_element(rates.begin(), rates.end());
  for (const int rate : rates) {
    if (rate >= wanted) best = std::min(best, rate);
  }
  return best;
}

AVSampleFormat sample_format(const AVCodec& codec, const AVCodecParameters& source) {
  if (codec.id == AV_CODEC_ID_FLAC) {
    const bool over_16_bits = av_get_bytes_per_sample(static_cast<AVSampleFormat>(source.format)) > 2;
    return over_16_bits ? AV_SAMPLE_FMT_S32 : AV_SAMPLE_FMT_S16;
  }
  const auto formats = sample_formats_of(codec);
  const auto float_format = std::find_if(formats.begin(), formats.end(), [](AVSampleFormat f) {
    return av_get_packed_sample_fmt(f) == AV_SAMPLE_FMT_FLT;
  });
  return float_format != formats.end() ? *float_format : formats.front();
}

CodecPtr make_encoder(const AVCodec& codec, const AVCodecParameters& source, int sample_rate) {
  CodecPtr encoder(allocated(avcodec_alloc_context3(&codec)));
  encoder->sample_rate = sample_rate;
  encoder->time_base = {1, sample_rate};
  encoder->sample_fmt = sample_format(codec, source);
  encoder->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
  return encoder;
}

}  // namespace

CodecPtr open_audio_encoder(AVCodecID codec, const AVCodecParameters& source, const plan::OutputPlan& output) {
  const std::string step = fmt::format("Starting the {} encoder", avcodec_get_name(codec));
  clear_logged_errors();
  const AVCodec* implementation = codec::preferred_encoder(codec);
  if (implementation == nullptr) throw encoding_error(output.index, step, AVERROR_ENCODER_NOT_FOUND);

  const bool opus = codec == AV_CODEC_ID_OPUS;
  // Containers always time Opus at 48 kHz, whatever the source's sample rate was.
  CodecPtr encoder =
      make_encoder(*implementation, source, opus ? 48000 : nearest_sample_rate(*implementation, source.sample_rate));
  const Layouts& layouts = codec == AV_CODEC_ID_AAC ? kAacLayouts : kXiphLayouts;
  must(av_channel_layout_from_mask(&encoder->ch_layout,
                                   layouts.at(std::min(source.ch_layout.nb_channels, kMaxChannels) - 1)));
  const std::int64_t channels = encoder->ch_layout.nb_channels;
  if (codec != AV_CODEC_ID_FLAC) {
    const std::int64_t default_bitrate =
        std::max<std::int64_t>(channels, 2) * (opus ? kOpusBitratePerChannel : kAacBitratePerChannel);
    encoder->bit_rate = output.spec.audio.bits_per_second.value_or(default_bitrate);
  }
  if (opus) encoder->bit_rate = std::min(encoder->bit_rate, channels * kMaxOpusBitratePerChannel);
  if (const int result = avcodec_open2(encoder.get(), implementation, nullptr); result < 0) {
    throw encoding_error(output.index, step, result);
  }
  return encoder;
}

CodecPtr open_matching_encoder(const AVCodecParameters& source) {
  const AVCodec* implementation = codec::preferred_encoder(source.codec_id);
  if (implementation == nullptr) return nullptr;
  CodecPtr encoder = make_encoder(*implementation, source, source.sample_rate);
  must(av_channel_layout_copy(&encoder->ch_layout, &source.ch_layout));
  // Codecs other than AAC allow only certain bitrates, and the source's bitrate is known to be one of them.
  const bool aac = source.codec_id == AV_CODEC_ID_AAC;
  encoder->bit_rate = aac ? kAacBitratePerChannel * std::max(source.ch_layout.nb_channels, 2) : source.bit_rate;
  if (avcodec_open2(encoder.get(), implementation, nullptr) < 0) return nullptr;
  return encoder;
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
