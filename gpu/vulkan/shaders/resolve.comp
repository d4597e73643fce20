#version 450
// Averages one channel of a multisampled surface. An invocation owns one word.

#include "samples.glsl"

layout(set = 0, binding = 0, std430) readonly buffer Source { uint source[]; };
layout(set = 2, binding = 0, std430) buffer Dest { uint dest[]; };

layout(push_constant) uniform Arguments {
  uvec2 size;
  Channel channel;
  uint pitch;         // In words.
  uint sample_pitch;  // In words.
  uint samples;
};

void main() {
  uvec2 id = gl_GlobalInvocationID.xy;
  if (id.x >= pitch || id.y >= size.y) return;
  uint at = id.y * pitch + id.x;
  uint word = dest[at];
  uint end = min(first_sample_from(channel, id.x + 1u), size.x);
  for (uint x = first_sample_from(channel, id.x); x < end; ++x) {
    uint address = channel.offset + x * channel.step;
    precise float sum = 0.0;
    for (uint s = 0u; s < samples; ++s) sum += decode(channel, source[at + s * sample_pitch], address);
    // A device's division may be inexact; the quarter keeps a tie from falling below its half.
    if (is_integer(channel)) sum += 0.25;
    word = with_sample(channel, word, address, encode(channel, sum / float(samples), 0.5));
  }
  dest[at] = word;
}
