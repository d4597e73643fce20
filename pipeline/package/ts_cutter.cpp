#include "pipeline/package/ts_cutter.hpp"

#include <algorithm>

// The layouts are those of ISO/IEC 13818-1.
namespace stretchd::pipeline {
namespace {

constexpr std::size_t kPacketBytes = 188;
constexpr double kTicksPerSecond = 90000;
constexpr std::int64_t kShortestPiece = 81000;
constexpr std::int64_t kUsualFrameLength = 3600;
constexpr std::int64_t kClockRange = std::int64_t{1} << 33;
// The programme association, the service description, and where FFmpeg puts the programme's map.
constexpr int kProgrammesPid = 0;
constexpr int kServicesPid = 0x11;
constexpr int kMapPid = 0x1000;

int pid_of(Bytes packet) { return (packet[1] & 0x1f) << 8 | packet[2]; }

struct FrameStart {
  std::int64_t pts;
  bool key;
};

/// Absent unless a video frame begins in this packet.
std::optional<FrameStart> frame_start(Bytes packet) {
  constexpr std::size_t kHeaderWithPts = 14;
  const bool unit_starts = (packet[1] & 0x40) != 0;
  const bool has_adaptation = (packet[3] & 0x20) != 0;
  const std::size_t payload = has_adaptation ? 5 + packet[4] : 4;
  if (!unit_starts || payload + kHeaderWithPts > kPacketBytes) return std::nullopt;
  const Bytes pes = packet.subspan(payload);
  const bool is_video = pes[0] == 0 && pes[1] == 0 && pes[2] == 1 && (pes[3] & 0xf0) == 0xe0;
  if (!is_video || (pes[7] & 0x80) == 0) return std::nullopt;
  const std::int64_t pts =
      std::int64_t{pes[9] & 0x0e} << 29 | pes[10] << 22 | (pes[11] & 0xfe) << 14 | pes[12] << 7 | pes[13] >> 1;
  return FrameStart{pts, has_adaptation && packet[4] > 0 && (packet[5] & 0x40) != 0};
}

void append(std::vector<std::uint8_t>& to, Bytes bytes) { to.insert(to.end(), bytes.begin(), bytes.end()); }

}  // namespace

void TsCutter::push(Bytes bytes) {
  append(partial_, bytes);
  Bytes rest = partial_;
  for (; rest.size() >= kPacketBytes; rest = rest.subspan(kPacketBytes)) take(rest.first(kPacketBytes));
  partial_.erase(partial_.begin(), partial_.end() - std::ssize(rest));
  flush();
}

void TsCutter::take(Bytes packet) {
  const int pid = pid_of(packet);
  if (pid == kProgrammesPid || pid == kServicesPid || pid == kMapPid) {
    holds_programme_ = holds_programme_ || pid == kProgrammesPid;
    return append(held_tables_, packet);
  }
  if (holds_programme_) last_tables_ = held_tables_;
  if (const std::optional<FrameStart> frame = frame_start(packet)) take_frame(frame->pts, frame->key);
  append(ready_, held_tables_);
  append(ready_, packet);
  held_tables_.clear();
  holds_programme_ = false;
}

void TsCutter::take_frame(std::int64_t pts, bool key) {
  if (!start_) start_ = pts;
  // The clock wraps every 26.5 hours.
  const std::int64_t time = (pts - *start_ + kClockRange * 3 / 2) % kClockRange - kClockRange / 2;
  before_latest_ = std::max(before_latest_, std::min(time, latest_));
  latest_ = std::max(latest_, time);
  if (latest_ > before_latest_) frame_length_ = latest_ - before_latest_;
  if (!key || time < kShortestPiece) return;
  flush();
  on_cut_(time / kTicksPerSecond);
  start_ = pts;
  latest_ = before_latest_ = 0;
  if (!holds_programme_) append(ready_, last_tables_);
}

void TsCutter::flush() {
  if (!ready_.empty()) on_bytes_(ready_);
  ready_.clear();
}

void TsCutter::finish() {
  if (start_) on_cut_((latest_ + (frame_length_ > 0 ? frame_length_ : kUsualFrameLength)) / kTicksPerSecond);
  start_.reset();
}

}  // namespace stretchd::pipeline
