#include "pipeline/package/interleaver.hpp"

#include <algorithm>

#include "pipeline/codec/packet_sink.hpp"

namespace stretchd::pipeline::package {
namespace {

constexpr std::int64_t kMaxBytes = 128 << 20;

}  // namespace

Nanoseconds Interleaver::position_of(const AVPacket& packet) const {
  if (order_ == Order::decoding) return packet.dts;
  if (packet.stream_index == codec::PacketSink::kVideoStream) return is_key(packet) ? packet.pts : packet.dts;
  // Audio that ends at a keyframe goes before it, even if their times were rounded differently.
  return packet.pts + std::max<Nanoseconds>(packet.duration - kMillisecond, 0);
}

void Interleaver::push(int stream, PacketPtr packet) {
  packet->stream_index = stream;
  if (packet->dts == AV_NOPTS_VALUE) packet->dts = packet->pts;
  bytes_ += packet->size;
  queues_.at(stream).push_back(std::move(packet));
}

PacketPtr Interleaver::pop() {
  std::deque<PacketPtr>* earliest = nullptr;
  Nanoseconds latest = -kForever;
  bool all_present = true;
  for (std::deque<PacketPtr>& queue : queues_) {
    if (queue.empty()) {
      all_present = false;
      continue;
    }
    if (earliest == nullptr || position_of(*queue.front()) < position_of(*earliest->front())) earliest = &queue;
    latest = std::max(latest, queue.back()->dts);
  }
  if (earliest == nullptr) return nullptr;
  if (!all_present && !finished_ && latest - earliest->front()->dts <= max_wait_ && bytes_ <= kMaxBytes) return nullptr;
  PacketPtr packet = std::move(earliest->front());
  earliest->pop_front();
  bytes_ -= packet->size;
  return packet;
}

}  // namespace stretchd::pipeline::package
