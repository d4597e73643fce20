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

/// Audio that drifts further than this from its timestamps is resynchronised. A smaller difference counts as jitter.
inline constexpr Nanoseconds kMaxAudioDrift = 40 * kMillisecond;
/// The longest gap that is filled with silence. A longer one stays as a gap in the timestamps.
inline constexpr Nanoseconds kMaxSilence = 3600 * kSecond;

/// Converts decoded audio of any channel layout, sample rate and timing into a continuous sequence of frames for an
/// encoder. Gaps are filled with silence and overlaps are trimmed, so the audio stays in sync even where a container or
/// a player ignores timestamps.
class AudioResampler {
 public:
  /// Receives the output frames. Their pts is in samples.
  using Sink = std::function<void(const AVFrame&)>;

  /// The output frames have the format and size that `encoder` takes. Audio before time zero or after `length` is
  /// trimmed off.
  AudioResampler(const AVCodecContext& encoder, Nanoseconds length, Sink sink);

  /// Makes the output begin at `time`, rather than at the first frame's timestamp.
  void begin_at(Nanoseconds time);
  /// `frame.pts` is in nanoseconds, or missing. Returns false if its layout cannot be mixed to the encoder's.
  bool push(AVFrame& frame);
  /// Places the next frame exactly at its timestamp, even if its drift is within kMaxAudioDrift.
  void realign() { realign_pending_ = true; }
  /// Adds silence up to `time` if the output ends well before it. Use this when audio is late and the caller cannot
  /// wait.
  void fill_until(Nanoseconds time);
  void finish();

 private:
  [[nodiscard]] FramePtr allocate_frame(int samples) const;
  void resample(const AVFrame* frame, std::optional<std::int64_t> position);
  void append(const AVFrame& samples, std::int64_t skipped);
  void append_silence(std::int64_t samples);
  void emit(int min_samples);

  const AVCodecContext& encoder_;
  AVRational time_base_;
  int frame_samples_;
  std::int64_t max_samples_;
  Sink sink_;
  std::unique_ptr<SwrContext, FreeByAddress<swr_free>> resampler_;
  FramePtr resampler_input_;  ///< A frame in the format that `resampler_` was configured for.
  std::unique_ptr<AVAudioFifo, FreeByValue<av_audio_fifo_free>> fifo_;
  bool started_ = false;
  bool realign_pending_ = false;
  std::int64_t next_position_ = 0;  ///< The position, in samples, of the next sample that enters the FIFO.
};

}  // namespace stretchd::pipeline::encode
