#include <algorithm>
#include <deque>

#include "pipeline/core/errors.hpp"
#include "pipeline/encode/audio_decoder.hpp"
#include "pipeline/encode/audio_encoder.hpp"
#include "pipeline/encode/track.hpp"
#include "pipeline/plan/audio_route.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// Makes several mono streams the channels of one. Each is placed by its own timestamps, with silence where it is
/// missing, so they stay in sync even if they begin or end at different times.
class MergedAudio final : public Track {
 public:
  MergedAudio(const TrackSetup& setup, const plan::Tracks& tracks, std::vector<AudioDecoder> decoders)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        output_index_(setup.output.index),
        channels_(plan::merged_channels(tracks)),
        encoder_(open_audio_encoder(setup.route, setup.output)),
        resampler_(input_format_of(*encoder_), setup.length(), [this](const AVFrame& frame) { encode(&frame); }) {
    const AudioResampler::Format mono{.sample_rate_hz = encoder_->sample_rate, .channels = codec::usual_layout(1)};
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      lanes_.emplace_back(*tracks[i], std::move(decoders[i]), mono, setup.length());
    }
    // The first track's title, such as "Left", does not describe the whole.
    stream_ = sink_.add_stream({parameters_of(*encoder_),
                                encoder_->time_base,
                                setup.route.disposition,
                                {{"language", setup.input().language()}},
                                setup.input().name()});
  }

  void write(PacketPtr packet) override {
    std::ranges::find(lanes_, packet->stream_index, &Lane::stream)->decode(packet.get());
    merge(min_buffered());
  }

  void advance_to(Nanoseconds time) override {
    // A lane that has stopped would hold up the others. Nothing is added after the end of the longest, though.
    const Nanoseconds longest = from_ticks(merged_samples_ + max_buffered(), encoder_->time_base).value_or(0);
    pad_until(std::min(time - kMaxAudioLag, longest));
  }

  void pad_until(Nanoseconds time) override {
    for (Lane& lane : lanes_) lane.resampler.fill_until(time);
    merge(min_buffered());
  }

  void finish() override {
    for (Lane& lane : lanes_) {
      lane.decode(nullptr);
      lane.resampler.finish();
      lane.decoder.warn_of_damage(warnings_);
      warn_of_overlap(lane.name, lane.resampler.overlap(), warnings_);
    }
    merge(max_buffered());
    resampler_.finish();
    encode(nullptr);
    if (resampler_.rescued_lfe()) warn_of_rescued_lfe("The merged audio", warnings_);
  }

 private:
  /// One input stream, as continuous samples from time zero on.
  struct Lane {
    Lane(const plan::StreamInfo& track, AudioDecoder track_decoder, const AudioResampler::Format& format,
         Nanoseconds length)
        : stream(track.index),
          name(track.name()),
          decoder(std::move(track_decoder)),
          resampler(format, length, [this](const AVFrame& frame) {
            const auto* first = reinterpret_cast<const float*>(frame.data[0]);
            samples.insert(samples.end(), first, first + frame.nb_samples);
          }) {
      resampler.begin_at(0);
      resampler.realign();
    }

    void decode(const AVPacket* packet) {
      for (const FramePtr& frame : decoder.decode(packet)) resampler.push(*frame);
    }
    [[nodiscard]] std::int64_t buffered() const { return std::ssize(samples); }

    int stream;
    std::string name;
    AudioDecoder decoder;
    AudioResampler resampler;
    std::deque<float> samples;
  };

  [[nodiscard]] std::int64_t min_buffered() const {
    return std::ranges::min_element(lanes_, {}, &Lane::buffered)->buffered();
  }
  [[nodiscard]] std::int64_t max_buffered() const {
    return std::ranges::max_element(lanes_, {}, &Lane::buffered)->buffered();
  }

  /// Encodes the next `count` samples of every lane. A lane that has fewer is continued with silence.
  void merge(std::int64_t count) {
    if (count == 0) return;
    const FramePtr frame =
        make_audio_frame(AV_SAMPLE_FMT_FLTP, encoder_->sample_rate, channels_, static_cast<int>(count));
    for (std::size_t i = 0; i < lanes_.size(); ++i) {
      std::deque<float>& samples = lanes_[i].samples;
      const int channel = codec::is_named(channels_)
                              ? av_channel_layout_index_from_channel(&frame->ch_layout, channels_[i])
                              : static_cast<int>(i);
      samples.resize(std::max(count, lanes_[i].buffered()));
      std::copy_n(samples.begin(), count, reinterpret_cast<float*>(frame->extended_data[channel]));
      samples.erase(samples.begin(), samples.begin() + count);
    }
    merged_samples_ += count;
    resampler_.push(*frame);
  }

  void encode(const AVFrame* frame) { encode_audio(*encoder_, frame, output_index_, sink_, stream_); }

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::size_t output_index_;
  codec::Channels channels_;  ///< The speaker of each lane.
  CodecPtr encoder_;
  AudioResampler resampler_;
  std::deque<Lane> lanes_;
  std::int64_t merged_samples_ = 0;
  int stream_ = 0;
};

}  // namespace

std::unique_ptr<Track> make_merged_audio_track(const TrackSetup& setup) {
  plan::Tracks tracks;
  std::vector<AudioDecoder> decoders;
  for (const int stream : setup.route.streams) {
    tracks.push_back(&setup.job_input.container.streams.at(stream));
    std::optional<AudioDecoder> decoder = AudioDecoder::open(*tracks.back(), setup.context.warnings);
    if (!decoder) {
      throw Error(kUndecodable,
                  tracks.back()->name() + " cannot be decoded. Leave it out of the merge with audio.track.",
                  kInputPointer);
    }
    decoders.push_back(std::move(*decoder));
  }
  return std::make_unique<MergedAudio>(setup, tracks, std::move(decoders));
}

}  // namespace stretchd::pipeline::encode
