#include "pipeline/package/iso_media_gap.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::package {

void check_iso_media_gap(const AVPacket& packet, std::int64_t last_dts, AVRational time_base,
                         std::size_t output_index) {
  constexpr std::int64_t kMaxTicks = std::numeric_limits<std::int32_t>::max() - 1;
  const std::int64_t step = last_dts != AV_NOPTS_VALUE ? packet.dts - last_dts : 0;
  const std::int64_t gap = std::max({step, packet.pts - packet.dts, packet.duration});
  if (gap <= kMaxTicks) return;
  const auto hours = [&](std::int64_t ticks) { return static_cast<double>(ticks) * av_q2d(time_base) / 3600; };
  throw Error(
      kEncodingFailed,
      fmt::format("The input's timestamps have a gap of {:.1f} hours, and an MP4 or QuickTime track of this time "
                  "base can hold one of {:.1f}. Write .mkv, or trim the gap off with input.start or "
                  "input.duration.",
                  hours(gap), hours(kMaxTicks)),
      output_pointer(output_index));
}

}  // namespace stretchd::pipeline::package
