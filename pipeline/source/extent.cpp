#include "pipeline/source/extent.hpp"

#include <algorithm>
#include <array>

#include "pipeline/source/seek.hpp"

namespace stretchd::pipeline {
namespace {

/// Headers round their durations, and count a last frame's differently.
constexpr Nanoseconds kSlack = kSecond;

bool index_passes_the_end(AVStream& stream, std::int64_t size_bytes) {
  const int count = avformat_index_get_entries_count(&stream);
  const AVIndexEntry* last = count > 0 ? avformat_index_get_entry(&stream, count - 1) : nullptr;
  return last != nullptr && last->pos + last->size > size_bytes;
}

bool is_whole_transport_packets(std::int64_t size_bytes) {
  constexpr std::array kPacketSizes{188, 192, 204};
  return std::any_of(kPacketSizes.begin(), kPacketSizes.end(), [&](int size) { return size_bytes % size == 0; });
}

std::optional<Nanoseconds> promised_end(const AVFormatContext& input, const AVStream& video) {
  // libav shortens a cut AVI's duration in proportion; its count of frames stays.
  if (is_format(input, "avi")) return from_ticks(video.nb_frames, video.time_base);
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

}  // namespace

std::optional<Nanoseconds> declared_length(const AVFormatContext& input, const AVStream& video) {
  const bool one_file = input.pb != nullptr && !is_format(input, "hls");
  if ((clock_may_leap(input) && one_file) || input.duration_estimation_method == AVFMT_DURATION_FROM_BITRATE) {
    return std::nullopt;
  }
  const auto length =
      video.duration > 0 ? from_ticks(video.duration, video.time_base) : from_ticks(input.duration, kMicrosecondBase);
  return length > 0 ? length : std::nullopt;
}

bool is_cut_off(const AVFormatContext& input, const AVStream& video, std::optional<std::int64_t> size_bytes,
                Nanoseconds reached) {
  if (size_bytes && is_format(input, "mpegts")) return !is_whole_transport_packets(*size_bytes);
  if (size_bytes && is_format(input, "mov")) {
    const auto streams = streams_of(input);
    return std::any_of(streams.begin(), streams.end(),
                       [&](AVStream* s) { return index_passes_the_end(*s, *size_bytes); });
  }
  return promised_end(input, video) > reached + kSlack;
}

}  // namespace stretchd::pipeline
