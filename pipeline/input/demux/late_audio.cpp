#include "pipeline/input/demux/late_audio.hpp"

#include <algorithm>
#include <limits>
#include <set>
#include <utility>

#include "pipeline/input/demux/stream_discovery.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

constexpr std::int64_t kMaxProbedBytes = 1 << 30;
/// A broadcast often lists a track that stays empty, so the search reads only a few samples of the file.
constexpr int kSamples = 16;
constexpr std::int64_t kSampleBytes = 2 << 20;

std::set<int> undescribed_audio(const AVFormatContext& input) {
  std::set<int> streams;
  for (const AVStream* stream : streams_of(input)) {
    const AVCodecParameters& coded = *stream->codecpar;
    if (coded.codec_type == AVMEDIA_TYPE_AUDIO && (coded.sample_rate <= 0 || coded.ch_layout.nb_channels <= 0)) {
      streams.insert(stream->index);
    }
  }
  return streams;
}

}  // namespace

std::optional<std::int64_t> bytes_to_late_audio(AVFormatContext& input) {
  if (!is_format(input, "mpegts") && !is_format(input, "mpeg")) return std::nullopt;
  std::set<int> missing = undescribed_audio(input);
  if (missing.empty() || (input.pb->seekable & AVIO_SEEKABLE_NORMAL) == 0) return std::nullopt;

  const std::int64_t size = std::min(avio_size(input.pb), kMaxProbedBytes);
  const std::int64_t step = std::max(kSampleBytes, (size - kSampleBytes) / (kSamples - 1));
  const PacketPtr packet = make_packet();
  std::int64_t needed_bytes = 0;
  for (std::int64_t from = 0; from < size && !missing.empty(); from += step) {
    if (av_seek_frame(&input, -1, from, AVSEEK_FLAG_BYTE) < 0) break;
    while (!missing.empty() && avio_tell(input.pb) < from + kSampleBytes && av_read_frame(&input, packet.get()) >= 0) {
      if (missing.erase(packet->stream_index) != 0) needed_bytes = avio_tell(input.pb) + kSampleBytes;
      av_packet_unref(packet.get());
    }
  }
  return needed_bytes;
}

int find_video_probing(InputContainer& source, std::int64_t bytes, std::int64_t max_pixels) {
  if (bytes == 0) return find_video(source, max_pixels);
  AVFormatContext& input = *source.context();
  const std::int64_t usual_bytes = std::exchange(input.probesize, std::max(input.probesize, bytes));
  input.max_analyze_duration = std::numeric_limits<std::int64_t>::max();
  input.flags |= AVFMT_FLAG_NOBUFFER;
  const int video = find_video(source, max_pixels);
  input.flags &= ~AVFMT_FLAG_NOBUFFER;
  input.probesize = usual_bytes;
  av_seek_frame(&input, -1, 0, AVSEEK_FLAG_BYTE);
  return video;
}

}  // namespace stretchd::pipeline::input::demux
