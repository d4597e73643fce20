#pragma once

extern "C" {
#include <libavutil/audio_fifo.h>
#include <libswresample/swresample.h>
}

#include <cstdint>
#include <functional>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::encode {

/// Sound further than this from its timestamps is put right; less is jitter.
inline constexpr Nanoseconds kAudioDrift = 40 * kMillisecond;
/// A longer gap is left as a gap in the timestamps.
inline constexpr Nanoseconds kMaxSilence = 3600 * kSecond;

/// Turns decoded sound of any layout, rate and timing into one unbroken run of frames for an encoder. Gaps become
/// silence and overlaps are cut, so that it stays in step even where timestamps are ignored.
class AudioResampler {
 public:
  /// Its frames have their pts in samples.
  using Sink = std::function<void(const AVFrame&)>;

  /// Gives frames of the format and size that `encoder` takes, and nothing outside the times from zero to `length`.
  AudioResampler(const AVCodecContext& encoder, Nanoseconds length, Sink sink);

  /// Makes the run begin at `time`, rather than with the first frame.
  void begin_at(Nanoseconds time);
  /// `frame.pts` is in nanoseconds, or missing. Returns false if its layout cannot be mixed to the encoder's.
  bool push(AVFrame& frame);
  /// Puts the next frame exactly at its time, however near that is to where the run ends.
  void realign() { exact_ = true; }
  /// Adds silence if the run ends well before `time`, for sound that has not come and cannot be waited for.
  void fill_until(Nanoseconds time);
  void finish();

 private:
  [[nodiscard]] FramePtr blank_frame(int samples) const;
  void resample(const AVFrame* frame, std::optional<std::int64_t> position);
  void append(const AVFrame& samples, std::int64_t skipped);
  void append_silence(std::int64_t samples);
  void emit(int least_samples);

  const AVCodecContext& encoder_;
  AVRational time_base_;
  int frame_samples_;
  std::int64_t limit_;
  Sink sink_;
  std::unique_ptr<SwrContext, FreeByAddress<swr_free>> resampler_;
  FramePtr resampler_input_;  ///< A frame like those that it was made for.
  std::unique_ptr<AVAudioFifo, FreeByValue<av_audio_fifo_free>> fifo_;
  bool begun_ = false;
  bool exact_ = false;
  std::int64_t end_ = 0;  ///< The position of the next sample into the fifo.
};

}  // namespace stretchd::pipeline::encode
