#include "pipeline/input/demux/late_streams.hpp"

#include <algorithm>
#include <limits>
#include <set>

#include "pipeline/core/errors.hpp"
#include "pipeline/input/demux/peek.hpp"
#include "pipeline/input/demux/stream_discovery.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// An input of up to this size is searched whole.
constexpr std::int64_t kMaxSmallBytes = 64 << 20;
/// So is a local program stream of up to this size, which is more than a DVD holds. Its subtitles may begin anywhere,
/// and are too sparse for samples to find.
constexpr std::int64_t kMaxProgramStreamBytes = 10LL << 30;
// In any other input, only samples from the first part are searched.
constexpr std::int64_t kMaxSampledBytes = 1 << 30;
constexpr int kSamples = 16;
constexpr std::int64_t kSampleBytes = 2 << 20;

/// Identifies a stream in every opening of an input, whatever its index.
using StreamKey = std::pair<int, AVMediaType>;

StreamKey key_of(const AVFormatContext& input, const AVStream& stream) {
  return {is_format(input, "flv") ? 0 : stream.id, stream.codecpar->codec_type};
}

bool is_described(const AVCodecParameters& stream) {
  if (stream.codec_type == AVMEDIA_TYPE_AUDIO) return stream.sample_rate > 0 && stream.ch_layout.nb_channels > 0;
  return stream.codec_type != AVMEDIA_TYPE_VIDEO || stream.width > 0;
}

/// The kinds of stream that may still be found. FLV has at most one of each, and only one video is ever used.
std::set<AVMediaType> wanted_types(const AVFormatContext& probed) {
  std::set types{AVMEDIA_TYPE_VIDEO, AVMEDIA_TYPE_AUDIO, AVMEDIA_TYPE_SUBTITLE};
  const bool flv = is_format(probed, "flv");
  if (flv) types.erase(AVMEDIA_TYPE_SUBTITLE);
  for (const AVStream* stream : streams_of(probed)) {
    const AVMediaType type = stream->codecpar->codec_type;
    if (is_described(*stream->codecpar) && (flv || type == AVMEDIA_TYPE_VIDEO)) types.erase(type);
  }
  return types;
}

}  // namespace

std::int64_t bytes_to_late_streams(const AVFormatContext& probed, const config::Input& input, RunContext& context) {
  const bool transport = is_format(probed, "mpegts");
  if ((!transport && !is_format(probed, "mpeg") && !is_format(probed, "flv")) || !is_seekable(probed)) return 0;
  const std::set<AVMediaType> wanted = wanted_types(probed);
  std::set<StreamKey> known;
  for (const AVStream* stream : streams_of(probed)) {
    if (is_described(*stream->codecpar)) known.insert(key_of(probed, *stream));
  }
  const bool local = storage::is_path(input.url);
  // A transport stream lists its streams in advance, except after a change of programme, which is not worth a download.
  if (wanted.empty() || (transport && !local && known.size() == probed.nb_streams)) return 0;

  const InputContainer search(input.url, context.options.access, context.stop,
                              choose_demuxer(input, context.options.max_pixels));
  AVFormatContext& file = *search.context();
  const std::int64_t size = avio_size(file.pb);
  const bool whole = size <= (local && is_format(probed, "mpeg") ? kMaxProgramStreamBytes : kMaxSmallBytes);
  const std::int64_t end = whole ? size : std::min(size, kMaxSampledBytes);
  const std::int64_t sample_bytes = whole ? size : kSampleBytes;
  const std::int64_t step = std::max(sample_bytes, (end - sample_bytes) / (kSamples - 1));
  const PacketPtr packet = make_packet();
  std::int64_t needed_bytes = 0;
  for (std::int64_t from = 0; from < end && (from == 0 || av_seek_frame(&file, -1, from, AVSEEK_FLAG_BYTE) >= 0);
       from += step) {
    while ((whole || avio_tell(file.pb) < from + sample_bytes) && av_read_frame(&file, packet.get()) >= 0) {
      AVStream& stream = *file.streams[packet->stream_index];
      if (wanted.contains(stream.codecpar->codec_type) && known.insert(key_of(file, stream)).second) {
        needed_bytes = avio_tell(file.pb) + kSampleBytes;
      }
      // Skipping a known stream is much faster, but a sample ends only when a packet is returned.
      if (whole) stream.discard = AVDISCARD_ALL;
      av_packet_unref(packet.get());
    }
  }
  throw_if_stopped(context.stop);
  return needed_bytes;
}

void probe_streams_until(InputContainer& source, std::int64_t bytes, std::int64_t max_pixels) {
  AVFormatContext& input = *source.context();
  const std::int64_t usual_bytes = std::exchange(input.probesize, std::max(input.probesize, bytes));
  input.max_analyze_duration = std::numeric_limits<std::int64_t>::max();
  // libav may take a late stream's start for that of the input, and then all earlier timestamps for wrapped ones.
  if (input.nb_programs == 0) input.correct_ts_overflow = 0;
  input.flags |= AVFMT_FLAG_NOBUFFER;
  probe_streams(source, max_pixels);
  input.flags &= ~AVFMT_FLAG_NOBUFFER;
  input.probesize = usual_bytes;
  av_seek_frame(&input, -1, 0, AVSEEK_FLAG_BYTE);
}

}  // namespace stretchd::pipeline::input::demux
