#include "pipeline/input/demux/seek.hpp"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <vector>

namespace stretchd::pipeline::input::demux {
namespace {

/// The audio for the first frames may be stored this much earlier, and its decoder needs pre-roll.
constexpr Nanoseconds kPreroll = kSecond;
constexpr int kClockSamples = 32;
constexpr int kMaxPacketsSearched = 5000;

/// The time of the next packet of `video` that has one. With `keyframes_only`, other packets are skipped, unless their
/// time is after `latest`.
std::optional<Nanoseconds> next_packet_time(AVFormatContext& input, int video, bool keyframes_only,
                                            Nanoseconds latest = kForever) {
  const PacketPtr packet = make_packet();
  for (int count = 0; count < kMaxPacketsSearched && av_read_frame(&input, packet.get()) >= 0; ++count) {
    const std::int64_t ticks = keyframes_only && packet->pts != AV_NOPTS_VALUE ? packet->pts : packet->dts;
    const auto time = packet->stream_index == video ? from_ticks(ticks, input.streams[video]->time_base) : std::nullopt;
    const bool wanted = !keyframes_only || is_key(*packet);
    av_packet_unref(packet.get());
    if (time && (wanted || *time > latest)) return time;
  }
  return std::nullopt;
}

/// Whether timestamps increase through the file without a jump, judging by evenly spaced samples. Seeking by timestamp
/// works only if they do.
bool clock_is_steady(AVFormatContext& input, int video) {
  const std::int64_t size = avio_size(input.pb);
  std::vector<Nanoseconds> steps;
  std::optional<Nanoseconds> last;
  for (int sample = 0; sample < kClockSamples; ++sample) {
    if (av_seek_frame(&input, -1, size / kClockSamples * sample, AVSEEK_FLAG_BYTE) < 0) return false;
    const std::optional<Nanoseconds> time = next_packet_time(input, video, false);
    if (time && last) steps.push_back(*time - *last);
    if (time) last = time;
  }
  if (steps.empty()) return false;
  std::sort(steps.begin(), steps.end());
  const Nanoseconds median = steps[steps.size() / 2];
  return steps.front() >= 0 && (steps.back() - 10 * kSecond) / 3 <= median;
}

bool seek_to(AVFormatContext& input, int video, Nanoseconds time) {
  return av_seek_frame(&input, video, to_ticks(time, input.streams[video]->time_base), AVSEEK_FLAG_BACKWARD) >= 0;
}

bool is_indexed_until(AVStream& stream, Nanoseconds time) {
  return av_index_search_timestamp(&stream, to_ticks(time, stream.time_base), AVSEEK_FLAG_ANY) >= 0;
}

/// Whether the first video packet after a seek agrees with the index. AVI has no timestamps, so libav counts frames
/// from where a seek lands. It can miscount among the empty frames that a remux leaves, and every later time is then
/// wrong.
bool position_matches_index(AVFormatContext& input, int video) {
  constexpr int kChunkHeaderBytes = 8;
  const PacketPtr packet = make_packet();
  for (int count = 0; count < kMaxPacketsSearched && av_read_frame(&input, packet.get()) >= 0; ++count) {
    if (packet->stream_index == video && packet->size > 0) {
      const AVIndexEntry* entry = avformat_index_get_entry_from_timestamp(input.streams[video], packet->dts,
                                                                          AVSEEK_FLAG_ANY | AVSEEK_FLAG_BACKWARD);
      return entry != nullptr && entry->timestamp == packet->dts &&
             (packet->pos < 0 || std::abs(packet->pos - entry->pos) <= kChunkHeaderBytes);
    }
    av_packet_unref(packet.get());
  }
  return false;
}

/// Distinguishes HLS in transport streams from HLS in MP4 fragments, where libav reads nothing after a seek.
bool has_start_codes(const AVCodecParameters& video) { return video.extradata_size > 0 && video.extradata[0] == 0; }

bool is_byte_stream(const AVFormatContext& input) { return is_format(input, "mpegts") || is_format(input, "mpeg"); }

void rewind(AVFormatContext& input, int video, Nanoseconds first_frame) {
  if (is_byte_stream(input)) {
    av_seek_frame(&input, -1, 0, AVSEEK_FLAG_BYTE);
  } else if (!seek_to(input, video, first_frame)) {
    av_seek_frame(&input, video, to_ticks(first_frame, input.streams[video]->time_base), 0);
  }
}

}  // namespace

bool may_be_discontinuous(const AVFormatContext& input) {
  const bool flagged = input.iformat != nullptr && (input.iformat->flags & AVFMT_TS_DISCONT) != 0;
  return flagged || is_format(input, "flv");
}

bool seek_before(AVFormatContext& input, int video, Nanoseconds first_frame, Nanoseconds target) {
  // Matroska from a browser or a pipe states no length, but is indexed as it is read.
  const bool has_times = input.duration > 0 || is_format(input, "matroska");
  const bool can_seek = input.pb != nullptr && (input.pb->seekable & AVIO_SEEKABLE_NORMAL) != 0 &&
                        (input.iformat->flags & AVFMT_NOTIMESTAMPS) == 0 && has_times;
  // Audio timestamps in Ogg are reliable only when they are counted from the start of the file.
  if (!can_seek || is_format(input, "ogg") || target - first_frame <= 2 * kPreroll) return false;
  if (is_format(input, "hls") && !has_start_codes(*input.streams[video]->codecpar)) return false;
  // In an AVI file without an index, a seek cannot go beyond what has been read.
  const bool avi = is_format(input, "avi");
  if (avi && !is_indexed_until(*input.streams[video], target - kPreroll)) return false;
  const bool reliable = !is_byte_stream(input) || clock_is_steady(input, video);

  // Not every demuxer lands on a keyframe, or before the target. Check where it landed, and retry from further back
  // until it does.
  for (Nanoseconds margin = kPreroll; reliable && target - margin > first_frame && margin < kForever / 4; margin *= 4) {
    if (!seek_to(input, video, target - margin) || (avi && !position_matches_index(input, video))) continue;
    if (avi && !seek_to(input, video, target - margin)) continue;
    const std::optional<Nanoseconds> keyframe = next_packet_time(input, video, true, target);
    if (keyframe && *keyframe <= target - kPreroll / 2 && seek_to(input, video, target - margin)) return true;
  }
  rewind(input, video, first_frame);
  return true;
}

}  // namespace stretchd::pipeline::input::demux
