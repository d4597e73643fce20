#version 450
// Blends one channel of a picture with straight alpha onto a matte. An invocation owns one word.

#include "samples.glsl"

layout(set = 0, binding = 0, std430) readonly buffer Source { uint source[]; };
layout(set = 1, binding = 0, std430) readonly buffer Alpha { uint alphas[]; };
layout(set = 2, binding = 0, std430) buffer Dest { uint dest[]; };

layout(push_constant) uniform Arguments {
  uvec2 size;  // In pixels.
  uvec2 cell;
  Channel channel;
  Channel alpha;
  uint pitch;        // In words.
  uint alpha_pitch;  // In words.
  float opaque;      // The sum of an opaque cell's alphas.
  float matte;
};

float coverage(uvec2 index) {
  precise float sum = 0.0;
  for (uint n = 0u; n < cell.x * cell.y; ++n) {
    uvec2 pixel = min(index * cell + uvec2(n % cell.x, n / cell.x), size - 1u);
    uint address = alpha.offset + pixel.x * alpha.step;
    sum += decode(alpha, alphas[pixel.y * alpha_pitch + (address >> 2)], address);
  }
  return sum / opaque;
}

void main() {
  uvec2 id = gl_GlobalInvocationID.xy;
  uvec2 cells = (size + cell - 1u) / cell;
  if (id.x >= pitch || id.y >= cells.y) return;
  uint at = id.y * pitch + id.x;
  uint word = dest[at];
  uint end = min(first_sample_from(channel, id.x + 1u), cells.x);
  for (uint x = first_sample_from(channel, id.x); x < end; ++x) {
    uint address = channel.offset + x * channel.step;
    precise float value = matte + (decode(channel, source[at], address) - matte) * coverage(uvec2(x, id.y));
    word = with_sample(channel, word, address, encode(channel, value, 0.5));
  }
  dest[at] = word;
}
