#include "pipeline/input/timeline/preroll_filter.hpp"

namespace stretchd::pipeline::input::timeline {
namespace {

/// Above this limit, held packets are released to the decoder even though they may turn out to be unnecessary.
constexpr std::size_t kMaxHeldBytes = 32 << 20;
/// The assumed delay, in frames, between decoding and presenting a keyframe that has no presentation time.
constexpr int kReorderFrames = 4;
/// After this many consecutive packets without an increasing timestamp, the start cannot be located and filtering
/// stops.
constexpr int kMaxUntimedInARow = 8;

}  // namespace

Nanoseconds PrerollFilter::latest_presentation_time(const AVPacket& packet) {
  return packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts + kReorderFrames * std::min(packet.duration, kSecond);
}

bool PrerollFilter::push(PacketPtr packet) {
  bool dropped = false;
  if (start_) {
    const Nanoseconds decode_time = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
    // Frames without increasing timestamps are timed by counting them, so none of them may be dropped.
    const bool timed = decode_time != AV_NOPTS_VALUE && last_decode_time_ && decode_time > *last_decode_time_;
    dropped = timed && is_key(*packet) && latest_presentation_time(*packet) <= *start_ && !held_.empty();
    if (dropped) {
      held_.clear();
      held_bytes_ = 0;
    }
    if (decode_time != AV_NOPTS_VALUE) last_decode_time_ = decode_time;
    untimed_in_a_row_ = timed ? 0 : untimed_in_a_row_ + 1;
    if (decode_time > *start_ || untimed_in_a_row_ > kMaxUntimedInARow) start_.reset();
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
