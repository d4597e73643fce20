#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <utility>

#include "pipeline/encode/ass_event.hpp"
#include "pipeline/encode/cue_merger.hpp"
#include "pipeline/encode/subtitle_cue.hpp"
#include "pipeline/encode/webvtt_text.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// How far a cue may lag behind its video frame in the input's packet order.
constexpr Nanoseconds kMaxCueDelay = 2 * kSecond;

/// Converts one text subtitle format to another, by way of libav's ASS representation.
class ConvertedSubtitles final : public Track {
 public:
  ConvertedSubtitles(const TrackSetup& setup, CodecPtr decoder, CodecPtr encoder)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        name_(setup.input().name()),
        length_(setup.length()),
        decoder_(std::move(decoder)),
        encoder_(std::move(encoder)),
        stream_(setup.add_stream(*parameters_of(*encoder_), kMillisecondBase)) {}

  void write(PacketPtr packet) override {
    if (packet->pts == AV_NOPTS_VALUE) return;
    read_until_ = packet->pts + packet->duration;
    if (decoder_->codec_id == AV_CODEC_ID_WEBVTT) {
      if (webvtt_settings(*packet).find("line:") != std::string_view::npos) warn_of_lost_position();
      packet = with_data(*packet, resolve_character_references(as_text(packet->data, packet->size)));
    }
    decode(*packet);
  }

  void advance_to(Nanoseconds time) override {
    read_until_ = std::max(read_until_, time);
    write_merged_cues(time - kMaxCueDelay);
  }

  void finish() override {
    if (decoder_->codec_id == AV_CODEC_ID_EIA_608) erase_caption();
    write_merged_cues(kForever);
    if (lost_cues_ > 0) {
      warnings_.add(fmt::format("{} lost {}: damaged, not in UTF-8, or with no room on screen.", name_,
                                count_of(lost_cues_, "cue")));
    }
  }

 private:
  /// A cue's times come from the decoder rather than from the packet, because a closed caption is spread over many
  /// packets and is decoded only when it is erased.
  void decode(AVPacket& packet) {
    AVSubtitle subtitle{};
    const std::unique_ptr<AVSubtitle, FreeByValue<avsubtitle_free>> owner(&subtitle);
    int decoded = 0;
    if (avcodec_decode_subtitle2(decoder_.get(), &subtitle, &decoded, &packet) < 0) ++lost_cues_;
    if (decoded == 0) return;
    const Nanoseconds time = from_ticks(subtitle.pts, kMicrosecondBase).value_or(packet.pts);
    const Nanoseconds base = to_ticks(time, kMillisecondBase) * kMillisecond;
    const bool has_end_time = subtitle.end_display_time != std::numeric_limits<std::uint32_t>::max();
    const Nanoseconds start = base + subtitle.start_display_time * kMillisecond;
    const Nanoseconds end = std::max(
        start + kMillisecond, base + (has_end_time ? subtitle.end_display_time * kMillisecond : packet.duration));
    if (end <= 0 || start >= length_) return;
    for (const AVSubtitleRect* rect : std::span(subtitle.rects, subtitle.num_rects)) {
      if (rect->ass != nullptr) add_cue({std::max<Nanoseconds>(start, 0), std::min(end, length_), rect->ass});
    }
  }

  void erase_caption() {
    constexpr std::array<std::uint8_t, 3> kEraseDisplayedMemory{0xfc, 0x94, 0x2c};
    const PacketPtr packet = make_packet();
    must(av_new_packet(packet.get(), kEraseDisplayedMemory.size()));
    std::copy(kEraseDisplayedMemory.begin(), kEraseDisplayedMemory.end(), packet->data);
    packet->pts = read_until_;
    decode(*packet);
  }

  void warn_of_lost_position() {
    warnings_.add(name_ +
                  " lost its positions and drawings, which this container's subtitles cannot hold. Write .mkv, or use "
                  "subtitles.burn.");
  }

  void add_cue(SubtitleCue cue) {
    const AVCodecID from = decoder_->codec_id;
    const AVCodecID to = encoder_->codec_id;
    // The decoder of closed captions gives every cue a position.
    const bool at_top = from != AV_CODEC_ID_EIA_608 && is_at_top(cue.event);
    if ((from == AV_CODEC_ID_ASS && is_typeset(cue.event)) || (at_top && to == AV_CODEC_ID_MOV_TEXT)) {
      warn_of_lost_position();
    }
    if (from == AV_CODEC_ID_ASS || from == AV_CODEC_ID_WEBVTT) {
      cue.event = simplify_ass_event(cue.event);
      if (cue.event.empty() || is_another_layer(cue)) return;
    }
    if (to == AV_CODEC_ID_WEBVTT) {
      cue.event = escape_for_webvtt(cue.event);
      return encode(std::move(cue), at_top ? "line:0" : "");
    }
    if (to != AV_CODEC_ID_MOV_TEXT) return encode(std::move(cue));
    if (!merger_.push(std::move(cue))) ++lost_cues_;
  }

  /// Whether `cue` repeats the one before it, as a script does to draw a sign's outline.
  bool is_another_layer(const SubtitleCue& cue) {
    const SubtitleCue previous = std::exchange(previous_, cue);
    return previous.start == cue.start && previous.end == cue.end && ass_text(previous.event) == ass_text(cue.event);
  }

  void write_merged_cues(Nanoseconds until) {
    while (std::optional<SubtitleCue> cue = merger_.pop(until)) {
      encode({cue->start, cue->end, expand_resets(std::move(cue->event))});
    }
  }

  void encode(SubtitleCue cue, std::string_view settings = {}) {
    AVSubtitleRect rect{};
    rect.type = SUBTITLE_ASS;
    rect.ass = cue.event.data();
    AVSubtitleRect* rects = &rect;
    const AVSubtitle subtitle{.num_rects = 1, .rects = &rects};
    PacketPtr converted = encode_cue(*encoder_, subtitle);
    if (!converted) ++lost_cues_;
    if (!converted || converted->size == 0) return;
    converted->pts = cue.start;
    converted->duration = cue.end - cue.start;
    if (!settings.empty()) set_webvtt_settings(*converted, settings);
    sink_.write(stream_, std::move(converted));
  }

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::string name_;
  Nanoseconds length_;
  CodecPtr decoder_;
  CodecPtr encoder_;
  int stream_;
  CueMerger merger_;
  SubtitleCue previous_;
  Nanoseconds read_until_ = 0;
  int lost_cues_ = 0;
};

/// Opens a subtitle encoder with the styles of `decoder`. Returns null if it cannot be opened.
CodecPtr open_encoder(AVCodecID id, const AVCodecContext& decoder) {
  const AVCodec* codec = avcodec_find_encoder(id);
  if (codec == nullptr || decoder.subtitle_header == nullptr) return nullptr;
  CodecPtr encoder(allocated(avcodec_alloc_context3(codec)));
  encoder->time_base = kMillisecondBase;
  encoder->subtitle_header = static_cast<std::uint8_t*>(allocated(av_mallocz(decoder.subtitle_header_size + 1)));
  encoder->subtitle_header_size = decoder.subtitle_header_size;
  std::memcpy(encoder->subtitle_header, decoder.subtitle_header, decoder.subtitle_header_size);
  // Timed text has no canvas of its own, so scale the fonts of a script to the canvas that plain subtitles have.
  Dictionary options;
  options.set("height", "288");
  if (avcodec_open2(encoder.get(), codec, options.address()) < 0) return nullptr;
  return encoder;
}

}  // namespace

std::unique_ptr<Track> make_text_subtitle_track(const TrackSetup& setup, CodecPtr decoder) {
  CodecPtr encoder = open_encoder(setup.route.codec, *decoder);
  return encoder ? std::make_unique<ConvertedSubtitles>(setup, std::move(decoder), std::move(encoder)) : nullptr;
}

}  // namespace stretchd::pipeline::encode
