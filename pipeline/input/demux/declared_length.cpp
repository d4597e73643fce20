#include "pipeline/input/demux/declared_length.hpp"

extern "C" {
#include <libavutil/intreadwrite.h>
#include <libavutil/parseutils.h>
}

#include <algorithm>
#include <array>
#include <string>

#include "pipeline/core/ratio.hpp"
#include "pipeline/input/demux/peek.hpp"
#include "pipeline/input/demux/seek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

std::int64_t last_indexed_byte(const AVFormatContext& input) {
  std::int64_t furthest = 0;
  for (AVStream* stream : streams_of(input)) {
    const AVIndexEntry* last = avformat_index_get_entry(stream, avformat_index_get_entries_count(stream) - 1);
    if (last != nullptr) furthest = std::max(furthest, last->pos + last->size);
  }
  return furthest;
}

bool is_whole_transport_packets(std::int64_t size_bytes) {
  constexpr std::array kPacketSizes{188, 192, 204};
  return std::any_of(kPacketSizes.begin(), kPacketSizes.end(), [&](int size) { return size_bytes % size == 0; });
}

/// libav stops at a damaged MP4 fragment as if at the end, so look for the header of a later one.
bool has_unread_fragment(AVIOContext& file, std::int64_t read_until, std::int64_t size_bytes) {
  constexpr std::int64_t kMaxBytesSearched = 16 << 20;
  constexpr std::string_view kHeader("moof\0\0\0\x10mfhd", 12);
  const auto count = static_cast<int>(std::min(size_bytes - read_until, kMaxBytesSearched));
  return count > 0 && bytes_at(file, read_until, count).find(kHeader) != std::string::npos;
}

/// Each FLV tag states its size at its start, and again after its end.
bool ends_within_flv_tag(AVIOContext& file, std::int64_t size_bytes) {
  constexpr int kFieldBytes = 4;
  constexpr int kTagHeaderBytes = 11;
  const std::string trailer = bytes_at(file, size_bytes - kFieldBytes, kFieldBytes);
  const std::int64_t tag_bytes = trailer.size() == kFieldBytes ? AV_RB32(trailer.data()) : 0;
  if (tag_bytes == 0) return false;  // Some writers leave it out.
  const std::int64_t start = size_bytes - kFieldBytes - tag_bytes;
  const std::string header = start >= 0 ? bytes_at(file, start, kFieldBytes) : "";
  return header.size() != kFieldBytes || AV_RB24(header.data() + 1) + kTagHeaderBytes != tag_bytes;
}

/// An ASF file begins with a header object and a data object, each of which states its size after a GUID.
bool asf_data_passes_the_end(AVIOContext& file, std::int64_t size_bytes) {
  constexpr int kGuidBytes = 16;
  std::int64_t end = 0;
  for (int object = 0; object < 2; ++object) {
    const std::string field = bytes_at(file, end + kGuidBytes, sizeof(std::int64_t));
    const auto size = field.size() == sizeof(std::int64_t) ? static_cast<std::int64_t>(AV_RL64(field.data())) : 0;
    if (size <= 0) return false;  // A broadcast stream states no size.
    if (size > size_bytes - end) return true;
    end += size;
  }
  return false;
}

/// A complete Ogg file ends with a page that is marked as the last of its stream.
bool lacks_last_ogg_page(AVIOContext& file, std::int64_t size_bytes) {
  constexpr int kMaxPageBytes = 65307;
  constexpr std::size_t kFlagsOffset = 5;
  constexpr std::size_t kHeaderBytes = 27;
  constexpr int kEndOfStream = 4;
  const std::string tail = bytes_at(file, std::max<std::int64_t>(0, size_bytes - kMaxPageBytes), kMaxPageBytes);
  const std::size_t start = tail.rfind(std::string_view("OggS\0", kFlagsOffset));
  if (start == std::string::npos) return false;
  const std::string_view page = std::string_view(tail).substr(start);
  if (page.size() < kHeaderBytes || (page[kFlagsOffset] & kEndOfStream) == 0) return true;
  const std::size_t segments = static_cast<unsigned char>(page[kHeaderBytes - 1]);
  std::size_t length = kHeaderBytes + segments;
  for (const char segment : page.substr(kHeaderBytes, segments)) length += static_cast<unsigned char>(segment);
  return length > page.size();
}

std::optional<Nanoseconds> declared_end(const AVFormatContext& input, const AVStream& video) {
  // libav scales down the duration of a truncated AVI file, but leaves its frame count unchanged.
  constexpr std::int64_t kUnknownCount = 1 << 30;  // What FFmpeg writes to a pipe.
  if (is_format(input, "avi")) {
    return video.nb_frames < kUnknownCount ? from_ticks(video.nb_frames, video.time_base) : std::nullopt;
  }
  if (is_format(input, "flv") || is_format(input, "matroska")) {
    const auto streams = streams_of(input);
    const bool all_read = std::none_of(streams.begin(), streams.end(), [](const AVStream* s) {
      return s->discard == AVDISCARD_ALL && (s->disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
    });
    const bool stated = input.duration_estimation_method == AVFMT_DURATION_FROM_STREAM;
    return all_read && stated ? from_ticks(input.duration, kMicrosecondBase) : std::nullopt;
  }
  return is_format(input, "mov") ? std::nullopt : declared_length(input, video);
}

std::optional<Nanoseconds> stream_end(const AVFormatContext& input, const AVStream& stream) {
  if (is_format(input, "matroska")) {
    // The tag gives the end, despite its name.
    std::int64_t microseconds = 0;
    const bool tagged = av_parse_time(&microseconds, tag_of(stream.metadata, "DURATION").c_str(), 1) >= 0;
    // A tool that shortens a file may leave the tag as it was.
    const bool current = microseconds > 0 && microseconds <= input.duration + AV_TIME_BASE / 100;
    return tagged && current ? from_ticks(microseconds, kMicrosecondBase) : std::nullopt;
  }
  const Nanoseconds length = from_ticks(stream.duration, stream.time_base).value_or(0);
  if (length <= 0) return std::nullopt;
  return from_ticks(stream.start_time, stream.time_base).value_or(0) + length;
}

}  // namespace

std::optional<Nanoseconds> declared_length(const AVFormatContext& input, const AVStream& video) {
  const bool one_file = input.pb != nullptr && !is_format(input, "hls");
  if ((may_be_discontinuous(input) && one_file) || input.duration_estimation_method == AVFMT_DURATION_FROM_BITRATE) {
    return std::nullopt;
  }
  const auto length =
      video.duration > 0 ? from_ticks(video.duration, video.time_base) : from_ticks(input.duration, kMicrosecondBase);
  return length > 0 ? length : std::nullopt;
}

std::optional<Nanoseconds> declared_video_end(const AVFormatContext& input, const AVStream& video) {
  return is_format(input, "matroska") || is_format(input, "mov") ? stream_end(input, video) : std::nullopt;
}

bool is_clearly_short(Nanoseconds reached, Nanoseconds declared, const AVStream& video) {
  // Headers round their durations, and differ in how they count the last frame and the reordering delay.
  constexpr int kMaxFramesMiscounted = 3;
  const Nanoseconds period = is_positive(video.avg_frame_rate) ? period_of(video.avg_frame_rate) : 0;
  const Nanoseconds tolerance = std::clamp(declared / 10, 200 * kMillisecond, kSecond);
  return declared - reached > std::max(tolerance, kMaxFramesMiscounted * period);
}

std::optional<Nanoseconds> declared_audio_end(const AVFormatContext& input) {
  std::optional<Nanoseconds> end;
  if (may_be_discontinuous(input) || input.duration_estimation_method == AVFMT_DURATION_FROM_BITRATE) return end;
  for (const AVStream* stream : streams_of(input)) {
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO) end = std::max(end, stream_end(input, *stream));
  }
  return end;
}

bool is_truncated(const AVFormatContext& input, const AVStream& video, std::optional<std::int64_t> size_bytes,
                  Nanoseconds reached) {
  if (size_bytes && is_format(input, "mpegts")) return !is_whole_transport_packets(*size_bytes);
  if (size_bytes && is_format(input, "mov") && last_indexed_byte(input) > *size_bytes) return true;
  if (size_bytes && is_seekable(input)) {
    if (is_format(input, "mov")) return has_unread_fragment(*input.pb, last_indexed_byte(input), *size_bytes);
    if (is_format(input, "flv") && ends_within_flv_tag(*input.pb, *size_bytes)) return true;
    if (is_format(input, "asf") && asf_data_passes_the_end(*input.pb, *size_bytes)) return true;
    if (is_format(input, "ogg")) return lacks_last_ogg_page(*input.pb, *size_bytes);
  }
  const std::optional<Nanoseconds> end = declared_end(input, video);
  return end && is_clearly_short(reached, *end, video);
}

}  // namespace stretchd::pipeline::input::demux
