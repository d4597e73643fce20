#include "pipeline/analysis/boundaries/frame_indexer.hpp"

#include <algorithm>

namespace stretchd::pipeline::analysis::boundaries {

FrameIndexer::FrameIndexer(input::FrameSource& source) : source_(source) {
  source.packets().watch_video([this](const AVPacket& packet) { add(packet); });
}

void FrameIndexer::add(const AVPacket& packet) {
  const Nanoseconds time = packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
  if (time == AV_NOPTS_VALUE) {
    ++index_.untimed_packets;
  } else if ((packet.flags & AV_PKT_FLAG_DISCARD) == 0) {
    index_.frames.push_back(time);
    if (is_key(packet)) index_.keyframes.push_back(input::timeline::PrerollFilter::latest_presentation_time(packet));
  }
}

/// Y4M and raw video have a constant frame rate and only keyframes, so they are indexed without being read.
void FrameIndexer::add_raw_frames(Nanoseconds length) {
  const AVRational time_base = source_.demuxer().video().time_base;
  for (std::int64_t number = 0; number < to_ticks(length, time_base); ++number) {
    index_.frames.push_back(from_ticks(number, time_base).value_or(0));
  }
  index_.keyframes = index_.frames;
}

FrameIndex FrameIndexer::finish() {
  const Nanoseconds first = source_.first_frame().frame->pts;
  index_.interlaced = source_.deinterlaces();
  if (const auto length = source_.demuxer().length();
      length && input::demux::RawVideoReader::reads(source_.demuxer().container())) {
    add_raw_frames(*length);
  } else {
    source_.packets().skip_to_end();
  }

  const Interval span = source_.span();
  for (std::vector<Nanoseconds>* times : {&index_.frames, &index_.keyframes}) {
    for (Nanoseconds& time : *times) time -= span.start;
    std::erase_if(*times, [&](Nanoseconds time) { return time <= first || time >= span.duration - kMillisecond; });
    times->push_back(first);
    std::sort(times->begin(), times->end());
    times->erase(std::unique(times->begin(), times->end()), times->end());
  }
  return std::move(index_);
}

bool can_seek(input::FrameSource& source, const FrameIndex& index, Nanoseconds time) {
  constexpr Nanoseconds kMinSeekDistance = 10 * kSecond;
  if (time - index.frames.front() < kMinSeekDistance) return true;
  input::demux::Demuxer& demuxer = source.packets().demuxer();
  const Nanoseconds zero = source.span().start;
  const Nanoseconds first_frame = zero + index.frames.front();
  if (!demuxer.seek(first_frame, zero + time)) return false;
  while (const PacketPtr packet = demuxer.read()) {
    const Nanoseconds landed_at = std::max(packet->pts, packet->dts);
    if (packet->stream_index == demuxer.video().index && landed_at != AV_NOPTS_VALUE) {
      return landed_at > first_frame + kSecond;
    }
  }
  return false;
}

}  // namespace stretchd::pipeline::analysis::boundaries
