#include "pipeline/input/track_queues.hpp"

#include <algorithm>

namespace stretchd::pipeline::input {
namespace {

constexpr std::size_t kMaxBytes = 64 << 20;

std::size_t memory_of(const AVPacket& packet) {
  constexpr std::size_t kOverheadBytes = 256;
  return packet.size + kOverheadBytes;
}

}  // namespace

bool TrackQueues::is_new(const AVPacket& packet) {
  Queue& queue = queues_.at(packet.stream_index);
  queue.caught_up = queue.caught_up || packet.pts > queue.last_pts;
  return queue.caught_up;
}

void TrackQueues::push(PacketPtr packet, bool wanted) {
  Queue& queue = queues_.at(packet->stream_index);
  if (packet->pts != AV_NOPTS_VALUE) queue.last_pts = packet->pts;
  queue.reached = packet->pts != AV_NOPTS_VALUE ? packet->pts + packet->duration : queue.reached + packet->duration;
  if (!wanted) return;
  bytes_ += memory_of(*packet);
  queue.packets.push_back(std::move(packet));
}

void TrackQueues::drop_unless(const std::function<bool(const AVPacket&)>& is_wanted) {
  bytes_ = 0;
  for (auto& entry : queues_) {
    std::erase_if(entry.second.packets, [&](const PacketPtr& packet) { return !is_wanted(*packet); });
    for (const PacketPtr& packet : entry.second.packets) bytes_ += memory_of(*packet);
  }
}

void TrackQueues::clear() {
  for (auto& entry : queues_) entry.second = {.is_audio = entry.second.is_audio};
  bytes_ = 0;
}

std::optional<Nanoseconds> TrackQueues::earliest() const {
  std::optional<Nanoseconds> time;
  for (const auto& entry : queues_) {
    if (entry.second.packets.empty()) continue;
    time = std::min(time.value_or(kForever), std::max(entry.second.packets.front()->pts, -kForever));
  }
  return time;
}

PacketPtr TrackQueues::pop() {
  const std::optional<Nanoseconds> time = earliest();
  for (auto& entry : queues_) {
    std::deque<PacketPtr>& packets = entry.second.packets;
    if (packets.empty() || packets.front()->pts > time) continue;
    PacketPtr packet = std::move(packets.front());
    packets.pop_front();
    bytes_ -= memory_of(*packet);
    return packet;
  }
  return nullptr;
}

bool TrackQueues::is_full() const { return bytes_ >= kMaxBytes; }

Nanoseconds TrackQueues::audio_reached() const {
  Nanoseconds time = kForever;
  for (const auto& entry : queues_) {
    if (entry.second.is_audio) time = std::min(time, entry.second.reached);
  }
  return time;
}

}  // namespace stretchd::pipeline::input
