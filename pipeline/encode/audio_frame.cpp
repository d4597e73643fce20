#include "pipeline/encode/audio_frame.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::encode {

FramePtr make_audio_frame(AVSampleFormat format, int sample_rate_hz, const codec::Channels& channels, int samples) {
  FramePtr frame = make_frame();
  frame->format = format;
  frame->sample_rate = sample_rate_hz;
  frame->ch_layout = codec::layout_of(channels);
  frame->nb_samples = std::max(samples, 1);
  must(av_frame_get_buffer(frame.get(), 0));
  frame->nb_samples = samples;
  return frame;
}

ResamplerPtr make_resampler(const AVFrame& source, AVSampleFormat format, int sample_rate_hz) {
  AVChannelLayout layout{.order = AV_CHANNEL_ORDER_UNSPEC, .nb_channels = source.ch_layout.nb_channels};
  SwrContext* context = nullptr;
  swr_alloc_set_opts2(&context, &layout, format, sample_rate_hz, &layout, static_cast<AVSampleFormat>(source.format),
                      source.sample_rate, 0, nullptr);
  ResamplerPtr resampler(context);
  if (resampler && swr_init(context) >= 0) return resampler;
  throw Error(kUndecodable,
              fmt::format("Audio of {} channels at {} Hz cannot be converted. Leave it out with audio.track.",
                          layout.nb_channels, source.sample_rate),
              kInputPointer);
}

}  // namespace stretchd::pipeline::encode
