#include "gpu/core/fill_pattern.hpp"

#include "gpu/core/color_transform.hpp"
#include "gpu/core/dxt.hpp"
#include "gpu/core/sample.hpp"

namespace stretchd::gpu {

FillPattern fill_pattern(Color color, Format format, const ColorSpace& space) {
  const FormatInfo& info = format_info(format);
  if (info.kind == FormatClass::compressed) return {solid_dxt_block(format, color)};
  const Vector4 values = color_values(color, info, space);
  FillPattern pattern{};
  for (int index = 0; index < 4; ++index) {
    const Channel& channel = info.channels[index];
    if (!channel.present()) continue;
    for (int at = channel.offset; at < info.planes[channel.plane].bytes; at += channel.step) {
      write_sample(channel, &pattern[channel.plane][at], static_cast<float>(values[index]));
    }
  }
  return pattern;
}

}  // namespace stretchd::gpu
