#version 450
// Repeats one block over part of a plane. An invocation owns one word.

#include "samples.glsl"

layout(set = 2, binding = 0, std430) buffer Dest { uint dest[]; };

layout(push_constant) uniform Arguments {
  uvec4 block;
  uvec4 area;  // Left and right in bytes, top and bottom in rows.
  uint block_bytes;
  uint chosen;             // A bit for each byte of the block that is to be written.
  uint dest_pitch;         // In words.
  uint dest_sample_pitch;  // In words.
};

// A push constant must not be indexed by a value that differs between invocations: RADV would use the first one's.
uint block_word(uint index) {
  if (index < 8u) return index < 4u ? block.x : block.y;
  return index < 12u ? block.z : block.w;
}

void main() {
  uint word = area.x / 4u + gl_GlobalInvocationID.x;
  uint y = area.y + gl_GlobalInvocationID.y;
  if (word * 4u >= area.z || y >= area.w) return;

  uint value = 0u;
  uint written = 0u;
  for (uint address = max(word * 4u, area.x); address < min(word * 4u + 4u, area.z); ++address) {
    uint index = address % block_bytes;
    if ((chosen >> index & 1u) == 0u) continue;
    value |= (block_word(index) >> byte_shift(index) & 0xffu) << byte_shift(address);
    written |= 0xffu << byte_shift(address);
  }
  uint at = gl_GlobalInvocationID.z * dest_sample_pitch + y * dest_pitch + word;
  if (written != 0xffffffffu) value |= dest[at] & ~written;
  dest[at] = value;
}
