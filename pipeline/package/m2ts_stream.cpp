#include "pipeline/package/m2ts_stream.hpp"

extern "C" {
#include <libavutil/intreadwrite.h>
}

#include <array>
#include <optional>

namespace stretchd::pipeline::package {
namespace {

/// The program clock reference in a packet's adaptation field (ISO/IEC 13818-1).
std::optional<std::uint64_t> pcr_of(storage::Bytes packet) {
  if ((packet[3] & 0x20) == 0 || packet[4] < 7 || (packet[5] & 0x10) == 0) return std::nullopt;
  const std::uint64_t bits = AV_RB48(&packet[6]);
  return (bits >> 15) * 300 + (bits & 0x1ff);
}

}  // namespace

void M2tsStream::write(std::span<const storage::Bytes> pieces) {
  constexpr std::uint32_t kArrivalTimeMask = (1U << 30) - 1;
  for (const storage::Bytes piece : pieces) pending_.insert(pending_.end(), piece.begin(), piece.end());
  std::vector<std::uint8_t> packets;
  storage::Bytes rest = pending_;
  for (; rest.size() >= kTransportPacketBytes; rest = rest.subspan(kTransportPacketBytes)) {
    arrival_time_ = pcr_of(rest).value_or(arrival_time_) & kArrivalTimeMask;
    for (const int shift : {24, 16, 8, 0}) packets.push_back(arrival_time_ >> shift & 0xff);
    packets.insert(packets.end(), rest.begin(), rest.begin() + kTransportPacketBytes);
  }
  pending_.erase(pending_.begin(), pending_.end() - std::ssize(rest));
  file_->write(std::array<storage::Bytes, 1>{packets});
}

}  // namespace stretchd::pipeline::package
