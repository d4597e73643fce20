#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <span>

#include "pipeline/encode/subtitle_cue.hpp"

namespace stretchd::pipeline::encode {
namespace {

constexpr int kColors = 4;
constexpr std::uint32_t kAlphaMask = 0xff000000;

/// Makes the subtitle white with a black outline. The outline is the colour that borders most on the transparent
/// background, and the letters are the one that does least.
void assign_colors(AVSubtitleRect& bitmap) {
  if (bitmap.nb_colors != kColors) return;
  const std::span palette(reinterpret_cast<std::uint32_t*>(bitmap.data[1]), kColors);
  std::array<double, kColors> pixels{};
  std::array<double, kColors> edge_pixels{};
  for (std::ptrdiff_t y = 0; y < bitmap.h; ++y) {
    const std::uint8_t* row = bitmap.data[0] + y * bitmap.linesize[0];
    for (int x = 0; x < bitmap.w; ++x) {
      ++pixels[row[x] % kColors];
      if (x == 0 || (palette[row[x - 1] % kColors] & kAlphaMask) == 0) ++edge_pixels[row[x] % kColors];
    }
  }
  std::vector<int> visible;
  for (int color = 0; color < kColors; ++color) {
    if (pixels[color] > 0 && (palette[color] & kAlphaMask) != 0) visible.push_back(color);
  }
  std::ranges::stable_sort(visible, {}, [&](int color) { return edge_pixels[color] / pixels[color]; });
  for (const int color : visible) {
    const std::uint32_t rgb = color == visible.front() ? 0xffffff : color == visible.back() ? 0x000000 : 0xaaaaaa;
    palette[color] = (palette[color] & kAlphaMask) | rgb;
  }
}

class DvdSubtitles final : public Track {
 public:
  DvdSubtitles(const TrackSetup& setup, CodecPtr decoder, CodecPtr encoder)
      : sink_(setup.sink),
        warnings_(setup.context.warnings),
        name_(setup.input().name()),
        length_(setup.length()),
        decoder_(std::move(decoder)),
        encoder_(std::move(encoder)),
        stream_(setup.add_stream(*parameters_of(*encoder_), kMillisecondBase)) {}

  void write(PacketPtr packet) override {
    AVSubtitle subtitle{};
    const std::unique_ptr<AVSubtitle, FreeByValue<avsubtitle_free>> owner(&subtitle);
    int decoded = 0;
    if (avcodec_decode_subtitle2(decoder_.get(), &subtitle, &decoded, packet.get()) < 0) ++lost_cues_;
    if (decoded == 0 || subtitle.num_rects == 0 || packet->pts == AV_NOPTS_VALUE) return;
    // A cue without an end stays until the next one replaces it.
    const bool has_end = subtitle.end_display_time > subtitle.start_display_time;
    packet->pts += subtitle.start_display_time * kMillisecond;
    packet->duration = has_end ? (subtitle.end_display_time - subtitle.start_display_time) * kMillisecond : 0;
    if (!trim_cue(*packet, length_)) return;
    subtitle.start_display_time = 0;
    subtitle.end_display_time = has_end ? packet->duration / kMillisecond : kMaxDisplayMilliseconds;
    for (AVSubtitleRect* bitmap : std::span(subtitle.rects, subtitle.num_rects)) assign_colors(*bitmap);
    PacketPtr cue = encode_cue(*encoder_, subtitle);
    if (!cue) {
      ++lost_cues_;
      return;
    }
    cue->pts = packet->pts;
    cue->duration = packet->duration;
    sink_.write(stream_, std::move(cue));
  }

  void finish() override {
    if (lost_cues_ > 0) warnings_.add(fmt::format("{} lost {}.", name_, count_of(lost_cues_, "damaged cue")));
  }

 private:
  /// The longest time that the format can store.
  static constexpr std::uint32_t kMaxDisplayMilliseconds = 745'000;

  codec::PacketSink& sink_;
  Warnings& warnings_;
  std::string name_;
  Nanoseconds length_;
  CodecPtr decoder_;
  CodecPtr encoder_;
  int stream_;
  int lost_cues_ = 0;
};

}  // namespace

std::unique_ptr<Track> make_dvd_subtitle_track(const TrackSetup& setup, CodecPtr decoder) {
  const AVCodec* codec = avcodec_find_encoder(AV_CODEC_ID_DVD_SUBTITLE);
  if (codec == nullptr) return nullptr;
  CodecPtr encoder(allocated(avcodec_alloc_context3(codec)));
  encoder->time_base = kMillisecondBase;
  encoder->width = setup.job_input.video.format.geometry.stored.width;
  encoder->height = setup.job_input.video.format.geometry.stored.height;
  if (avcodec_open2(encoder.get(), codec, nullptr) < 0) return nullptr;
  return std::make_unique<DvdSubtitles>(setup, std::move(decoder), std::move(encoder));
}

}  // namespace stretchd::pipeline::encode
