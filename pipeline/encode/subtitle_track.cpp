#include <algorithm>
#include <optional>

#include "pipeline/encode/ass_event.hpp"
#include "pipeline/encode/subtitle_cue.hpp"
#include "pipeline/encode/subtitle_position.hpp"

namespace stretchd::pipeline::encode {
namespace {

void set_extradata(AVCodecParameters& parameters, const std::string& bytes) {
  av_freep(&parameters.extradata);
  parameters.extradata = static_cast<std::uint8_t*>(allocated(av_mallocz(bytes.size() + AV_INPUT_BUFFER_PADDING_SIZE)));
  parameters.extradata_size = static_cast<int>(bytes.size());
  std::ranges::copy(bytes, parameters.extradata);
}

/// Copies subtitles, and moves those of ASS and WebVTT along with the picture.
class CopiedSubtitles final : public Track {
 public:
  explicit CopiedSubtitles(const TrackSetup& setup)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        name_(setup.input().name()),
        length_(setup.length()),
        codec_(setup.input().parameters->codec_id),
        reframing_(setup.output.video.reframing) {
    const ParametersPtr parameters = copy_of(*setup.input().parameters);
    if (codec_ == AV_CODEC_ID_ASS && reframing_.moves_picture() && !reframing_.rotated) {
      set_extradata(*parameters,
                    ass_.emplace(as_text(parameters->extradata, parameters->extradata_size), reframing_).header());
    }
    stream_ = setup.add_stream(*parameters, kMillisecondBase);
  }

  void write(PacketPtr packet) override {
    if (!trim_cue(*packet, length_)) return;
    const std::string_view event = as_text(packet->data, packet->size);
    if (ass_) {
      packet = with_data(*packet, ass_->move_event(event));
    } else if (codec_ == AV_CODEC_ID_ASS && reframing_.rotated && is_typeset(event)) {
      warnings_.add(plan::misplaced_subtitles_warning(name_));
    } else if (codec_ == AV_CODEC_ID_WEBVTT && reframing_.moves_picture()) {
      move_webvtt_cue(*packet);
    }
    sink_.write(stream_, std::move(packet));
  }

  void finish() override {}

 private:
  void move_webvtt_cue(AVPacket& cue) {
    const std::string_view settings = webvtt_settings(cue);
    if (settings.find('%') == std::string_view::npos) return;
    if (reframing_.rotated) return warnings_.add(plan::misplaced_subtitles_warning(name_));
    set_webvtt_settings(cue, move_webvtt_settings(settings, reframing_));
  }

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::string name_;
  Nanoseconds length_;
  AVCodecID codec_;
  plan::Reframing reframing_;
  std::optional<AssReframer> ass_;
  int stream_ = 0;
};

}  // namespace

std::unique_ptr<Track> make_subtitle_track(const TrackSetup& setup) {
  if (setup.route.action == plan::StreamRoute::Action::copy) return std::make_unique<CopiedSubtitles>(setup);
  const AVCodec& codec = *avcodec_find_decoder(setup.input().parameters->codec_id);
  CodecPtr decoder = make_decoder(codec, *setup.input().parameters, kNanosecondBase);
  const auto make = codec.id == AV_CODEC_ID_DVD_SUBTITLE ? make_dvd_subtitle_track : make_text_subtitle_track;
  std::unique_ptr<Track> track =
      avcodec_open2(decoder.get(), &codec, nullptr) >= 0 ? make(setup, std::move(decoder)) : nullptr;
  if (!track) setup.context.warnings.add(setup.input().name() + " was dropped: it cannot be converted.");
  return track;
}

}  // namespace stretchd::pipeline::encode
