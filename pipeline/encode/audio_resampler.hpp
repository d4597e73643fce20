#pragma once

extern "C" {
#include <libavutil/audio_fifo.h>
}

#include <cstdint>
#include <functional>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/encode/channel_mixer.hpp"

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

  struct Format {
    AVSampleFormat sample_format = AV_SAMPLE_FMT_FLTP;
    int sample_rate_hz = 0;
    codec::Channels channels;
    int frame_samples = 4096;
    bool narrow_lfe = false;  ///< See ChannelMixer.
  };

  /// Audio before time zero or after `length` is trimmed off.
  AudioResampler(Format format, Nanoseconds length, Sink sink);

  /// Makes the output begin at `time`, rather than at the first frame's timestamp.
  void begin_at(Nanoseconds time);
  /// `frame.pts` is in nanoseconds, or missing.
  void push(const AVFrame& decoded);
  /// Places the next frame exactly at its timestamp, even if its drift is within kMaxAudioDrift.
  void realign() { realign_pending_ = true; }
  /// Adds silence up to `time` if the output ends well before it. Use this when audio is late and the caller cannot
  /// wait.
  void fill_until(Nanoseconds time);
  void finish();

  /// How much audio was trimmed because it overlapped earlier audio.
  [[nodiscard]] Nanoseconds overlap() const { return from_ticks(overlapping_samples_, time_base_).value_or(0); }
  [[nodiscard]] bool rescued_lfe() const { return mixer_.rescued_lfe(); }

 private:
  [[nodiscard]] FramePtr allocate_frame(int samples) const;
  void resample(const AVFrame* frame, std::optional<std::int64_t> position);
  void drain();
  void append(const AVFrame& samples, std::int64_t skipped);
  void append_silence(std::int64_t samples);
  void emit(int min_samples);

  Format format_;
  AVRational time_base_;
  std::int64_t max_samples_;
  Sink sink_;
  ChannelMixer mixer_;
  ResamplerPtr resampler_;
  FramePtr resampler_input_;  ///< A frame in the format that `resampler_` was configured for.
  std::unique_ptr<AVAudioFifo, FreeByValue<av_audio_fifo_free>> fifo_;
  std::int64_t overlapping_samples_ = 0;
  bool started_ = false;
  bool realign_pending_ = false;
  std::int64_t next_position_ = 0;  ///< The position, in samples, of the next sample that enters the FIFO.
};

}  // namespace stretchd::pipeline::encode
