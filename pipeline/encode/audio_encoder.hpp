#pragma once

#include <cstddef>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/encode/audio_resampler.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Opens the encoder that `route` plans. Throws kEncodingFailed.
[[nodiscard]] CodecPtr open_audio_encoder(const plan::StreamRoute& route, const plan::OutputPlan& output);
/// Opens an encoder whose packets can follow copied packets of `source` in one stream. Returns null if there is none.
[[nodiscard]] CodecPtr open_matching_encoder(const AVCodecParameters& source);

/// The frames that `encoder` takes.
[[nodiscard]] AudioResampler::Format input_format_of(const AVCodecContext& encoder);

/// Encodes `frame` into a stream of `sink`. A null frame drains the encoder. Throws Error.
void encode_audio(AVCodecContext& encoder, const AVFrame* frame, std::size_t output_index, codec::PacketSink& sink,
                  int stream);

}  // namespace stretchd::pipeline::encode
