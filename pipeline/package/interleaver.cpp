#include "pipeline/package/interleaver.hpp"

#include <algorithm>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {
namespace {

constexpr Nanoseconds kMaxInterleaveDelta = 10 * kSecond;

}  // namespace

void Interleaver::push(int stream, PacketPtr packet) {
  packet->stream_index = stream;
  if (packet->dts == AV_NOPTS_VALUE) packet->dts = packet->pts;
  queues_.at(stream).push_back(std::move(packet));
}

PacketPtr Interleaver::pop() {
  const auto tick_of = [&](const std::deque<PacketPtr>& queue) { return to_ticks(queue.front()->dts, time_base_); };
  std::deque<PacketPtr>* earliest = nullptr;
  Nanoseconds latest = -kForever;
  bool all_present = true;
  for (std::deque<PacketPtr>& queue : queues_) {
    if (queue.empty()) {
      all_present = false;
      continue;
    }
    if (earliest == nullptr || tick_of(queue) < tick_of(*earliest)) earliest = &queue;
    latest = std::max(latest, queue.back()->dts);
  }
  if (earliest == nullptr) return nullptr;
  if (!all_present && !finished_ && latest - earliest->front()->dts <= kMaxInterleaveDelta) return nullptr;
  PacketPtr packet = std::move(earliest->front());
  earliest->pop_front();
  return packet;
}

}  // namespace stretchd::pipeline::package
