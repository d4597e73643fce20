#pragma once

#include <cstddef>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Opens an encoder for `codec`, with the channel layout and sample rate nearest to those of `source` that the codec's
/// players take. Throws kEncodingFailed.
[[nodiscard]] CodecPtr open_audio_encoder(AVCodecID codec, const AVCodecParameters& source,
                                          const plan::OutputPlan& output);
/// Opens an encoder whose packets can continue a stream of `source`. Null if there is none.
[[nodiscard]] CodecPtr open_matching_encoder(const AVCodecParameters& source);

/// Encodes `frame` into a stream of `sink`. A null frame drains the encoder. Throws Error.
void encode_audio(AVCodecContext& encoder, const AVFrame* frame, std::size_t output_index, codec::PacketSink& sink,
                  int stream);

}  // namespace stretchd::pipeline::encode
