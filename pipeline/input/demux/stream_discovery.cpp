#include "pipeline/input/demux/stream_discovery.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <vector>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/frame_limit.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/input/demux/container_colors.hpp"
#include "pipeline/input/demux/peek.hpp"
#include "pipeline/input/demux/raw_video_reader.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/input/demux/unreadable_input.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

void find_stream_info(AVFormatContext& input, std::int64_t max_pixels) {
  std::vector<Dictionary> options(input.nb_streams);
  std::vector<AVDictionary*> entries;
  for (const AVStream* stream : streams_of(input)) {
    Dictionary& stream_options = options[stream->index];
    stream_options.set("max_pixels", std::to_string(padded_pixel_limit(max_pixels)));
    // An MP4 header holds everything that is needed before the first frame, so skip libav's trial decoding.
    if (is_format(input, "mov") && stream->codecpar->width > 0) stream_options.set("codec_whitelist", "none");
    entries.push_back(*stream_options.address());
  }
  std::vector<ContainerColors> header_colors;
  for (const AVStream* stream : streams_of(input)) header_colors.push_back(ContainerColors::of(*stream->codecpar));
  // A failure leaves some streams undescribed, which matters only if no frame can be decoded later.
  avformat_find_stream_info(&input, entries.empty() ? nullptr : entries.data());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    *options[i].address() = entries[i];
    header_colors[i].complete(*input.streams[i]->codecpar);
  }
}

void check_video_size(const AVFormatContext& input, std::int64_t max_pixels) {
  if (const std::optional<int> video = choose_video_stream(input)) {
    const AVCodecParameters& coded = *input.streams[*video]->codecpar;
    check_frame_size({coded.width, coded.height}, max_pixels, "The input", kInputPointer);
  }
}

}  // namespace

DemuxerChoice choose_demuxer(const config::Input& input, std::int64_t max_pixels) {
  if (!input.raw) {
    const std::string path = config::lower_case(storage::parse_location(input.url).path);
    DemuxerChoice choice{.connection = {input.live, input.listen}};
    // A second is enough to tell the frame rate, and the decoders find out the rest as they go.
    if (input.live) choice.options["analyzeduration"] = "1000000";
    if (!path.ends_with(".yuv") && !path.ends_with(".rgb")) return choice;
    throw Error(storage::kInputNotMedia,
                "The input has no header to give its size and pixel format. Describe it with input.raw.", "/input/raw");
  }
  const config::RawInput& raw = *input.raw;
  check_frame_size(raw.size, max_pixels, "The input", "/input/raw");
  return {"rawvideo",
          {{"video_size", fmt::format("{}x{}", raw.size.width, raw.size.height)},
           {"pixel_format", name_of(parse_pixel_format(raw.pixel_format, "/input/raw/pixel_format"))},
           {"framerate", fmt::format("{}/{}", raw.frame_rate.num, raw.frame_rate.den)}},
          {input.live, input.listen}};
}

Error raw_size_error(const config::RawInput& raw, std::int64_t file_bytes, std::int64_t frame_bytes) {
  return {
      kRawSizeMismatch,
      fmt::format("The input's {} bytes are not a whole number of frames: a {}x{} {} frame has {} bytes, which "
                  "leaves {} over. Check the width, height and pixel_format of input.raw.",
                  file_bytes, raw.size.width, raw.size.height, raw.pixel_format, frame_bytes, file_bytes % frame_bytes),
      "/input/raw"};
}

void probe_streams(InputContainer& source, std::int64_t max_pixels) {
  AVFormatContext& input = *source.context();
  // One stream may be stored well behind another. If a header lists them, the probe ends as soon as it has seen each.
  if (is_seekable(input) && (input.ctx_flags & AVFMTCTX_NOHEADER) == 0 && !may_be_discontinuous(input) &&
      input.max_analyze_duration == 0) {
    input.max_analyze_duration = std::numeric_limits<std::int64_t>::max();
  }
  check_video_size(input, max_pixels);
  if (!RawVideoReader::reads(input)) find_stream_info(input, max_pixels);
  source.throw_if_failed();
  check_video_size(input, max_pixels);
}

void throw_if_unsupported(const AVFormatContext& input) {
  const std::string reason = is_seekable(input) ? explain_unreadable(*input.pb) : "";
  if (!reason.empty()) throw Error(kUndecodable, fmt::format("The input cannot be read: {}.", reason), kInputPointer);
}

int find_video(const AVFormatContext& input) {
  if (const std::optional<int> video = choose_video_stream(input)) return *video;
  throw_if_unsupported(input);

  const auto streams = streams_of(input);
  const bool has_audio = std::any_of(streams.begin(), streams.end(),
                                     [](const AVStream* s) { return s->codecpar->codec_type == AVMEDIA_TYPE_AUDIO; });
  throw Error(kNoVideo,
              fmt::format("The input has {}no video stream. Give a file that contains video.",
                          has_audio ? "only audio and " : ""),
              kInputPointer);
}

}  // namespace stretchd::pipeline::input::demux
