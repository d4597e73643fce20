#include "pipeline/input/timeline/preroll_filter.hpp"

namespace stretchd::pipeline::input::timeline {
namespace {

/// Past this, decoding in vain is better than holding on.
constexpr std::size_t kMaxHeldBytes = 32 << 20;
/// How long after it is decoded a keyframe may be shown, where the container does not say.
constexpr int kReorderFrames = 4;
/// After this many, the packets are not going to tell when the start has come.
constexpr int kMaxUntimedInARow = 8;

}  // namespace

Nanoseconds PrerollFilter::shown_by(const AVPacket& packet) {
  return packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts + kReorderFrames * std::min(packet.duration, kSecond);
}

bool PrerollFilter::push(PacketPtr packet) {
  bool dropped = false;
  if (start_) {
    const Nanoseconds decoded = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
    // Frames without rising timestamps get their times by being counted, so none may be left out.
    const bool timed = decoded != AV_NOPTS_VALUE && last_time_ && decoded > *last_time_;
    dropped = timed && is_key(*packet) && shown_by(*packet) <= *start_ && !held_.empty();
    if (dropped) {
      held_.clear();
      held_bytes_ = 0;
    }
    if (decoded != AV_NOPTS_VALUE) last_time_ = decoded;
    untimed_in_a_row_ = timed ? 0 : untimed_in_a_row_ + 1;
    if (decoded > *start_ || untimed_in_a_row_ > kMaxUntimedInARow) start_.reset();
  }
  held_bytes_ += packet->size;
  held_.push_back(std::move(packet));
  return dropped;
}

PacketPtr PrerollFilter::pop() {
  if (held_.empty() || (start_ && held_bytes_ <= kMaxHeldBytes)) return nullptr;
  PacketPtr packet = std::move(held_.front());
  held_.pop_front();
  held_bytes_ -= packet->size;
  return packet;
}

}  // namespace stretchd::pipeline::input::timeline
