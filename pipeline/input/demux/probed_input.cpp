#include "pipeline/input/demux/probed_input.hpp"

#include "pipeline/core/time.hpp"
#include "pipeline/input/demux/late_streams.hpp"
#include "pipeline/input/demux/stream_discovery.hpp"
#include "pipeline/input/demux/video_stream.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// Probes `source`, and replaces it with a more deeply probed one if it has late streams. Returns the video's index.
int discover_streams(InputContainer& source, const config::Input& input, RunContext& context, bool finds_late_tracks) {
  const std::int64_t max_pixels = context.options.max_pixels;
  probe_streams(source, max_pixels);
  const std::optional<int> video = choose_video_stream(*source.context());
  const bool lacks_video = !video || source.context()->streams[*video]->codecpar->width == 0;
  const std::int64_t bytes =
      finds_late_tracks || lacks_video ? bytes_to_late_streams(*source.context(), input, context) : 0;
  if (bytes > 0) {
    DemuxerChoice choice = choose_demuxer(input, max_pixels);
    choice.options.emplace("scan_all_pmts", "1");  // A transport stream may not list the late stream at first.
    InputContainer reopened(input.url, context.options.access, context.stop, choice);
    source.swap(reopened);
    probe_streams_until(source, bytes, max_pixels);
  }
  return find_video(*source.context());
}

/// Whether libav keeps an index for the format. The others cost as little to open again as to rewind.
bool is_worth_rewinding(const AVFormatContext& input, const AVStream& video) {
  if (is_format(input, "flv")) {
    // Whether audio that begins much earlier shares the video's clock is judged by the packets that a rewind skips.
    const Nanoseconds start = from_ticks(input.start_time, kMicrosecondBase).value_or(0);
    return from_ticks(video.start_time, video.time_base) < start + kSecond;
  }
  return is_format(input, "mov") || is_format(input, "matroska") || is_format(input, "avi") || is_format(input, "mxf");
}

}  // namespace

ProbedInput::ProbedInput(const config::Input& input, RunContext& context, bool finds_late_tracks)
    : source_(input.url, context.options.access, context.stop, choose_demuxer(input, context.options.max_pixels)),
      video_index_(discover_streams(source_, input, context, finds_late_tracks)),
      details_(read_container_details(*source_.context(), *source_.context()->streams[video_index_])) {}

ProbedInput::PacketPosition ProbedInput::position_of(const AVPacket& packet) {
  return {packet.pos, packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts};
}

void ProbedInput::note_video_packet(const AVPacket& packet) {
  if (!first_video_packet_) first_video_packet_ = position_of(packet);
}

std::optional<ProbedInput::PacketPosition> ProbedInput::next_video_packet() const {
  const PacketPtr packet = make_packet();
  for (; av_read_frame(source_.context(), packet.get()) >= 0; av_packet_unref(packet.get())) {
    if (packet->stream_index == video_index_ && packet->size > 0) return position_of(*packet);
  }
  return std::nullopt;
}

bool ProbedInput::rewind() {
  AVFormatContext& input = *source_.context();
  if (!first_video_packet_ || !is_worth_rewinding(input, *input.streams[video_index_])) return false;
  const PacketPosition first = *first_video_packet_;
  const auto seek = [&] { return av_seek_frame(&input, video_index_, first.ticks, AVSEEK_FLAG_BACKWARD) >= 0; };
  return first.ticks != AV_NOPTS_VALUE && seek() && next_video_packet() == first && seek();
}

}  // namespace stretchd::pipeline::input::demux
