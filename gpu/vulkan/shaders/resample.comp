#version 450
// Filters one channel along one axis into floats. An invocation makes one value.

#include "samples.glsl"
#include "taps.glsl"

layout(set = 0, binding = 0, std430) readonly buffer Source { uint source[]; };
layout(set = 2, binding = 0, std430) writeonly buffer Dest { float dest[]; };

layout(push_constant) uniform Arguments {
  Channel channel;
  Taps taps;
  uint line_pitch;  // In bytes.
  uint lines_at;    // Where the table lists the lines to filter.
  uint lines;
  uint first_output;
  uint outputs;
  uint dest_at;
  uint dest_output_step;
  uint dest_line_step;
};

void main() {
  uvec2 id = gl_GlobalInvocationID.xy;
  if (id.x >= outputs || id.y >= lines) return;
  uint index = first_output + id.x;
  uint address = table[lines_at + id.y] * line_pitch + channel.offset + first_tap(taps, index) * channel.step;
  float sum = 0.0;
  for (uint tap = 0u; tap < taps.count; ++tap, address += channel.step) {
    sum = add_tap(taps, sum, tap_weight(taps, index, tap), decode(channel, source[address >> 2], address));
  }
  dest[dest_at + id.x * dest_output_step + id.y * dest_line_step] = sum;
}
