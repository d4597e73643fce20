#include "pipeline/input/demux/container_details.hpp"

#include <algorithm>

#include "pipeline/core/ratio.hpp"
#include "pipeline/input/demux/heif_image.hpp"
#include "pipeline/input/demux/matroska_crop.hpp"
#include "pipeline/input/demux/mp4_boxes.hpp"
#include "pipeline/input/demux/mp4_tracks.hpp"
#include "pipeline/input/demux/mxf_display.hpp"
#include "pipeline/input/demux/peek.hpp"
#include "pipeline/input/demux/unreadable_input.hpp"
#include "pipeline/input/demux/video_stream.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

gpu::Size coded_size(const AVStream& video) { return {video.codecpar->width, video.codecpar->height}; }

/// Converts a pixel aspect ratio that libav derived from the display aspect ratio and the uncropped frame.
gpu::Ratio pixel_aspect_after_crop(AVRational stated, gpu::Size coded, const Margins& crop) {
  const gpu::Ratio display = reduced(std::int64_t{stated.num} * coded.width, std::int64_t{stated.den} * coded.height);
  return reduced(display.num * (coded.height - crop.top - crop.bottom),
                 display.den * (coded.width - crop.left - crop.right));
}

/// These codecs flag each frame as interlaced or not, and their containers only repeat the first frame's flag.
bool flags_its_own_fields(AVCodecID codec) {
  return codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_MPEG2VIDEO || codec == AV_CODEC_ID_VC1 ||
         codec == AV_CODEC_ID_DVVIDEO || codec == AV_CODEC_ID_PRORES;
}

Fields container_fields(const AVCodecParameters& video) {
  if (flags_its_own_fields(video.codec_id)) return Fields::progressive;
  switch (video.field_order) {
    case AV_FIELD_TT:
    case AV_FIELD_TB: return Fields::top_first;
    case AV_FIELD_BB:
    case AV_FIELD_BT: return Fields::bottom_first;
    default: return Fields::progressive;
  }
}

void apply_matroska_crop(AVFormatContext& input, const AVStream& video, ContainerHints& hints) {
  const auto before = streams_of(input).first(video.index);
  const auto track = std::count_if(before.begin(), before.end(), [](const AVStream* s) { return is_video(*s); });
  const std::optional<Margins> crop = read_matroska_crop(*input.pb, static_cast<int>(track));
  if (!crop) return;
  const AVCodecParameters& coded = *video.codecpar;
  const std::int64_t width = coded.width - crop->left - crop->right;
  const std::int64_t height = coded.height - crop->top - crop->bottom;
  if (width <= 0 || height <= 0) return;
  hints.crop = *crop;

  // The display size describes the cropped frame, but older FFmpeg derives the pixel aspect ratio from the uncropped
  // one. If that gives square pixels or the codec's own ratio, the crop was added later without updating the display
  // size, and no correction is needed.
  const AVRational stated = video.sample_aspect_ratio;
  if (LIBAVFORMAT_VERSION_INT >= AV_VERSION_INT(61, 7, 100) || !is_positive(stated) || stated.num == stated.den ||
      av_cmp_q(stated, coded.sample_aspect_ratio) == 0) {
    return;
  }
  hints.pixel_aspect = pixel_aspect_after_crop(stated, coded_size(video), *crop);
}

/// Ignores a clean aperture that removes only a thin border. Broadcast formats mark such a border as unsafe although it
/// holds picture, and cropping it would turn 1920x1080 into 1888x1062.
void apply_clean_aperture(std::string_view aperture, const AVStream& video, ContainerHints& hints) {
  constexpr double kMaxBorderFraction = 0.03;
  gpu::Size size = coded_size(video);
  size.height -= blanking_rows(hints.codec, size);
  const std::optional<Margins> crop = aperture_margins(aperture, size);
  if (crop && (crop->left + crop->right > kMaxBorderFraction * size.width ||
               crop->top + crop->bottom > kMaxBorderFraction * size.height)) {
    hints.crop = *crop;
  }
}

void apply_mxf_display_rect(AVIOContext& file, const AVStream& video, ContainerHints& hints) {
  constexpr std::int64_t kMaxHeaderBytes = 256 << 10;
  std::optional<Margins> crop = mxf_display_margins(bytes_at(file, 0, kMaxHeaderBytes), coded_size(video));
  if (!crop) return;
  if (is_positive(video.sample_aspect_ratio)) {
    hints.pixel_aspect = pixel_aspect_after_crop(video.sample_aspect_ratio, coded_size(video), *crop);
  }
  crop->top = std::max(0, crop->top - blanking_rows(hints.codec, coded_size(video)));
  hints.crop = *crop;
}

void read_mp4_details(AVFormatContext& input, const AVStream& video, ContainerDetails& details) {
  const std::map<int, Mp4Track> tracks = parse_mp4_tracks(read_top_level_box(*input.pb, "moov").value_or(""));
  for (const AVStream* stream : streams_of(input)) {
    const auto found = tracks.find(stream->id);
    if (found == tracks.end() || (stream->disposition & AV_DISPOSITION_ATTACHED_PIC) != 0) continue;
    const Mp4Track& track = found->second;
    if (!track.name.empty()) details.titles[stream->index] = track.name;
    if (track.encrypted) details.encrypted_streams.insert(stream->index);
    if (track.auxiliary) details.alpha_streams.insert(stream->index);
    if (stream != &video) continue;
    details.is_spatial = track.spatial;
    apply_clean_aperture(track.aperture, video, details.video);
  }
  if (const std::optional<HeifImage> image = read_heif_image(*input.pb)) {
    details.video.orientation = image->orientation;
    details.video.crop = aperture_margins(image->aperture, coded_size(video)).value_or(details.video.crop);
    details.has_separate_alpha = image->has_alpha && details.alpha_streams.empty();
  }
}

ContainerHints hints_of(const AVFormatContext& input, const AVStream& video) {
  ContainerHints hints{.codec = video.codecpar->codec_id, .fields = container_fields(*video.codecpar)};
  // Other formats have no tags of their own, and only repeat those of the frames that were probed.
  if (is_format(input, "mov") || is_format(input, "matroska") || is_format(input, "mxf")) {
    hints.colors = ContainerColors::of(*video.codecpar);
  }
  if (is_positive(video.sample_aspect_ratio) && !is_format(input, "dv")) {
    hints.pixel_aspect = reduced(video.sample_aspect_ratio.num, video.sample_aspect_ratio.den);
  }
  if (const auto* matrix = side_data<DisplayMatrix>(video, AV_PKT_DATA_DISPLAYMATRIX)) {
    hints.orientation = orientation_of(*matrix);
  }
  if (const auto* mastering = side_data<AVMasteringDisplayMetadata>(video, AV_PKT_DATA_MASTERING_DISPLAY_METADATA)) {
    hints.hdr.mastering = *mastering;
  }
  if (const auto* level = side_data<AVContentLightMetadata>(video, AV_PKT_DATA_CONTENT_LIGHT_LEVEL)) {
    hints.hdr.light_level = *level;
  }

  if (const auto* spherical = side_data<AVSphericalMapping>(video, AV_PKT_DATA_SPHERICAL)) {
    hints.projection.spherical = *spherical;
  }
  if (const auto* stereo = side_data<AVStereo3D>(video, AV_PKT_DATA_STEREO3D)) hints.projection.stereo = *stereo;
  return hints;
}

}  // namespace

ContainerDetails read_container_details(AVFormatContext& input, const AVStream& video) {
  ContainerDetails details{.video = hints_of(input, video)};
  const bool protected_asf = is_seekable(input) && is_format(input, "asf") && is_protected_asf(*input.pb);
  for (const AVStream* stream : streams_of(input)) {
    // libav gives an encrypted Matroska track this tag.
    if (protected_asf || !tag_of(stream->metadata, "enc_key_id").empty()) {
      details.encrypted_streams.insert(stream->index);
    }
  }
  if (!is_seekable(input)) return details;
  if (is_format(input, "matroska")) apply_matroska_crop(input, video, details.video);
  if (is_format(input, "mxf")) apply_mxf_display_rect(*input.pb, video, details.video);
  if (is_format(input, "mov")) read_mp4_details(input, video, details);
  return details;
}

}  // namespace stretchd::pipeline::input::demux
