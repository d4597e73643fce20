#pragma once

extern "C" {
#include <libswresample/swresample.h>
}

#include <memory>

#include "pipeline/codec/channel_layout.hpp"

/// Allocates audio frames, and converts their sample format and rate.
namespace stretchd::pipeline::encode {

using ResamplerPtr = std::unique_ptr<SwrContext, FreeByAddress<swr_free>>;

/// The samples of the new frame are uninitialised.
[[nodiscard]] FramePtr make_audio_frame(AVSampleFormat format, int sample_rate_hz, const codec::Channels& channels,
                                        int samples);

/// Returns a converter for frames like `source`, which leaves their channels as they are. Throws kUndecodable if
/// libswresample cannot take them.
[[nodiscard]] ResamplerPtr make_resampler(const AVFrame& source, AVSampleFormat format, int sample_rate_hz);

}  // namespace stretchd::pipeline::encode
