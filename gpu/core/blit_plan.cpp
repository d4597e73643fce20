#include "gpu/core/blit_plan.hpp"

#include <algorithm>
#include <cmath>

#include "gpu/core/color_transform.hpp"

namespace stretchd::gpu {
namespace {

AxisSpan columns_of(const BlitSide& side, Size cell) {
  using enum ChromaSiting;
  const ChromaSiting siting = side.color_space.siting;
  const bool at_left = siting == left || siting == top_left || siting == bottom_left;
  return {side.rect.left, side.rect.right, cell.width, at_left ? 1 : cell.width};
}

AxisSpan rows_of(const BlitSide& side, Size cell) {
  using enum ChromaSiting;
  const ChromaSiting siting = side.color_space.siting;
  int centre = cell.height;
  if (siting == top_left || siting == top) centre = 1;
  if (siting == bottom_left || siting == bottom) centre = 2 * cell.height - 1;
  return {side.rect.top, side.rect.bottom, cell.height, centre};
}

PassInput make_input(const Blit& blit, const Pass& pass, const Channel& channel, Size dest_cell) {
  for (const PassInput& other : pass.inputs) {
    if (other.channel.cell == channel.cell) return {channel, other.columns, other.rows};
  }
  AxisSpan across = columns_of(blit.dest, dest_cell);
  AxisSpan down = rows_of(blit.dest, dest_cell);
  Rect clip = blit.painted();
  if (pass.transposed) {
    std::swap(across, down);
    clip = {clip.top, clip.left, clip.bottom, clip.right};
  }
  const Axis columns{columns_of(blit.source, channel.cell), across,    blit.readable.left, blit.readable.right,
                     mirrors_columns(blit.orientation),     clip.left, clip.right};
  const Axis rows{rows_of(blit.source, channel.cell), down,     blit.readable.top, blit.readable.bottom,
                  mirrors_rows(blit.orientation),     clip.top, clip.bottom};
  return {channel, std::make_shared<Taps>(make_taps(columns, blit.filter)),
          std::make_shared<Taps>(make_taps(rows, blit.filter))};
}

bool is_video_sample(const Channel& channel) {
  return channel.number == Number::unorm && channel.bits == (channel.bytes == 1 ? 8 : 10) && channel.bytes <= 2;
}

bool suits_fixed_point(const PassInput& input) {
  return is_video_sample(input.channel) && std::max(input.columns->count, input.rows->count) <= kMaxFixedTaps;
}

/// `sources` holds the source channel index of each of the pass's inputs.
PassOutput make_output(const Blit& blit, const Pass& pass, const std::vector<int>& sources,
                       const ColorTransform& transform, int index) {
  const Channel& channel = format_info(blit.dest.format).channels[index];
  PassOutput output{.channel = channel, .fixed_shift = kValueBits + kGainBits - channel.bits};
  double offset = transform.dest_origin[index];
  double fixed_offset = std::ldexp(offset, output.fixed_shift);
  int used = 0;
  for (int k = 0; k < std::ssize(sources); ++k) {
    const Channel& from = pass.inputs[k].channel;
    const double gain = transform.gain[index][sources[k]];
    const double origin = transform.source_origin[sources[k]];
    if (gain == 0) continue;
    ++used;
    output.gain[k] = static_cast<float>(gain);
    offset -= gain * origin;
    if (pass.fixed_point) {
      output.fixed_gain[k] =
          static_cast<std::int16_t>(std::lround(std::ldexp(gain, kGainBits + from.bits - channel.bits)));
      fixed_offset -= output.fixed_gain[k] * std::ldexp(origin, kValueBits - from.bits);
    }
    output.dither = output.dither || (blit.dither && from.bits > channel.bits && index != kAlpha);
    const bool same_coding = from.bits == channel.bits && from.shift == channel.shift && from.number == channel.number;
    if (gain == 1 && same_coding) output.copy_of = k;
  }
  output.offset = static_cast<float>(offset);
  if (pass.fixed_point) output.fixed_offset = static_cast<std::int32_t>(fixed_offset);
  if (used != 1 || offset != 0) output.copy_of = -1;
  return output;
}

Pass make_pass(const Blit& blit, const ColorTransform& transform, Size cell) {
  const FormatInfo& source = format_info(blit.source.format);
  const FormatInfo& dest = format_info(blit.dest.format);
  Pass pass{.dest = covering_cells(blit.painted(), cell), .transposed = swaps_axes(blit.orientation)};
  std::vector<int> targets;
  std::vector<int> sources;
  for (int index = 0; index < 4; ++index) {
    if (dest.channels[index].present() && dest.channels[index].cell == cell) targets.push_back(index);
  }
  for (int index = 0; index < 4; ++index) {
    if (std::ranges::none_of(targets, [&](int target) { return transform.gain[target][index] != 0; })) continue;
    sources.push_back(index);
    pass.inputs.push_back(make_input(blit, pass, source.channels[index], cell));
  }
  pass.fixed_point = std::ranges::all_of(pass.inputs, suits_fixed_point) &&
                     std::ranges::all_of(targets, [&](int target) { return is_video_sample(dest.channels[target]); });
  for (const int target : targets) pass.outputs.push_back(make_output(blit, pass, sources, transform, target));
  return pass;
}

}  // namespace

std::vector<Pass> plan_blit(const Blit& blit) {
  ColorTransform transform = color_transform(format_info(blit.source.format), blit.source.color_space,
                                             format_info(blit.dest.format), blit.dest.color_space);
  for (int channel = 0; channel < kAlpha; ++channel) {
    for (double& gain : transform.gain[channel]) gain *= blit.brightness;
  }
  std::vector<Pass> passes{make_pass(blit, transform, {1, 1})};
  if (const Size grid = chroma_grid(blit.dest.format); grid != Size{1, 1}) {
    passes.push_back(make_pass(blit, transform, grid));
  }
  return passes;
}

}  // namespace stretchd::gpu
