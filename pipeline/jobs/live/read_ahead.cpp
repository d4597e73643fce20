#include "pipeline/jobs/live/read_ahead.hpp"

#include <algorithm>
#include <chrono>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

constexpr Nanoseconds kMaxDuration = 10 * kSecond;
constexpr std::size_t kMaxBytes = 64 << 20;
/// Bounds the queue when timestamps do not advance.
constexpr std::size_t kMaxPackets = 4096;

bool is_keyframe(const PacketPtr& packet) { return is_key(*packet); }

}  // namespace

void ReadAhead::push(PacketPtr packet) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop_, [this] {
    return packets_.empty() || (packets_.back()->dts - packets_.front()->dts < kMaxDuration && bytes_ < kMaxBytes &&
                                packets_.size() < kMaxPackets);
  });
  throw_if_stopped(stop_);
  bytes_ += packet->size;
  packets_.push_back(std::move(packet));
  changed_.notify_all();
}

void ReadAhead::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  changed_.notify_all();
}

PacketPtr ReadAhead::pop(Nanoseconds timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, stop_, std::chrono::nanoseconds(timeout), [this] { return closed_ || !packets_.empty(); });
  throw_if_stopped(stop_);
  if (packets_.empty()) return nullptr;
  PacketPtr packet = std::move(packets_.front());
  packets_.pop_front();
  bytes_ -= packet->size;
  changed_.notify_all();
  return packet;
}

bool ReadAhead::ended() const {
  const std::lock_guard lock(mutex_);
  return closed_ && packets_.empty();
}

bool ReadAhead::holds_keyframe() const {
  const std::lock_guard lock(mutex_);
  return std::any_of(packets_.begin(), packets_.end(), is_keyframe);
}

std::size_t ReadAhead::skip_to_keyframe() {
  const std::lock_guard lock(mutex_);
  const auto keyframe = std::find_if(packets_.begin(), packets_.end(), is_keyframe);
  if (keyframe == packets_.end()) return 0;
  const auto count = static_cast<std::size_t>(keyframe - packets_.begin());
  std::for_each(packets_.begin(), keyframe, [this](const PacketPtr& packet) { bytes_ -= packet->size; });
  packets_.erase(packets_.begin(), keyframe);
  changed_.notify_all();
  return count;
}

}  // namespace stretchd::pipeline::jobs::live
