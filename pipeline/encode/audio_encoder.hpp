#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/package/muxer.hpp"

namespace stretchd::pipeline {

/// An open encoder for `codec`, at the layout and rate nearest to `source` that the codec's players take.
/// Throws kEncodingFailed.
[[nodiscard]] CodecPtr open_audio_encoder(AVCodecID codec, const AVCodecParameters& source,
                                          std::optional<std::int64_t> bits_per_second, const Muxer& muxer);

/// An open encoder whose packets can follow on from those of `source`; null if there is none.
[[nodiscard]] CodecPtr open_matching_encoder(const AVCodecParameters& source);

/// Encodes `frame` into a stream of `muxer`; null drains the encoder. Throws Error.
void encode_audio(AVCodecContext& encoder, const AVFrame* frame, Muxer& muxer, int stream);

}  // namespace stretchd::pipeline
