#version 450
#extension GL_EXT_control_flow_attributes : require
// Filters resampled rows vertically, mixes them as PassOutput says and packs one plane. An invocation owns a run of
// pixels that fills whole words, so no two write the same word.

#include "samples.glsl"
#include "taps.glsl"

layout(constant_id = 3) const uint kInputs = 4u;
layout(constant_id = 4) const uint kOutputs = 4u;
layout(constant_id = 5) const uint kStep = 4u;  // Bytes from one pixel to the next.
layout(constant_id = 6) const bool kFixedPoint = false;

const uint kRun = kStep % 4u == 0u ? 1u : (kStep == 2u ? 2u : 4u);
const uint kRunWords = kRun * kStep / 4u;

layout(set = 0, binding = 0, std430) readonly buffer Source { float source[]; };
layout(set = 2, binding = 0, std430) buffer Dest { uint dest[]; };

struct Input {
  Taps taps;
  uint at;
};

layout(push_constant) uniform Arguments {
  uvec4 area;    // Left, top, right and bottom of the samples to write.
  uvec2 origin;  // Where grid point (0, 0) lands.
  Input inputs[4];
  float value_scale;  // From a source sample to kValueBits bits.
  uint source_pitch;
  uint outputs_at;
  uint transposed;
  uint dest_pitch;         // In words.
  uint dest_sample_pitch;  // In words.
};

// An output's words in the table, after those of its Channel.
const uint kGains = 6u;
const uint kOffset = 10u;
const uint kShift = 11u;
const uint kDither = 12u;
const uint kCopyOf = 13u;
const uint kOutputWords = 14u;

Channel channel_at(uint at) {
  return Channel(table[at], table[at + 1u], table[at + 2u], table[at + 3u], table[at + 4u], table[at + 5u]);
}

uint dither_level(uvec2 point) {
  uint rank = 0u;
  [[unroll]] for (uint bit = 0u; bit < 3u; ++bit) {
    rank = rank << 2 | ((point.x ^ point.y) >> bit & 1u) << 1 | (point.y >> bit & 1u);
  }
  return 2u * rank + 1u;
}

float resample(Input from, uint column, uint row) {
  uint at = from.at + first_tap(from.taps, row) * source_pitch + column;
  float sum = 0.0;
  for (uint tap = 0u; tap < from.taps.count; ++tap, at += source_pitch) {
    sum = add_tap(from.taps, sum, tap_weight(from.taps, row, tap), source[at]);
  }
  return sum;
}

uint mix_fixed(uint at, Channel channel, vec4 values, uint level) {
  uint shift = table[at + kShift];
  int sum = int(table[at + kOffset] + (level << (shift - 7u)));
  [[unroll]] for (uint k = 0u; k < kInputs; ++k) {
    sum += int(table[at + kGains + k]) * int(floor(values[k] * value_scale + 0.5));
  }
  return uint(clamp(sum >> shift, 0, int(low_bits(channel.bits))));
}

uint mix_float(uint at, Channel channel, vec4 values, uint level) {
  precise float sum = uintBitsToFloat(table[at + kOffset]);
  [[unroll]] for (uint k = 0u; k < kInputs; ++k) {
    float gain = uintBitsToFloat(table[at + kGains + k]);
    if (gain != 0.0) sum += gain * values[k];
    // A device may flush a subnormal number in arithmetic, so one that is only copied takes no part in any.
    uint bits = floatBitsToUint(values[k]);
    bool subnormal = (bits & 0x7fffffffu) - 1u < 0x007fffffu;
    if (kAnyNumber && subnormal && channel.number == kSingle && table[at + kCopyOf] == k) return bits;
  }
  return encode(channel, sum, float(level) / 128.0);
}

void main() {
  uint run = area.x / kRun + gl_GlobalInvocationID.x;
  uint y = area.y + gl_GlobalInvocationID.y;
  if (run * kRun >= area.z || y >= area.w) return;

  uvec4 words = uvec4(0u);
  uvec4 written = uvec4(0u);
  for (uint x = max(run * kRun, area.x); x < min(run * kRun + kRun, area.z); ++x) {
    uvec2 point = uvec2(x, y) - origin;
    if (transposed != 0u) point = point.yx;
    uint column = transposed != 0u ? y - area.y : x - area.x;
    vec4 values = vec4(0.0);
    // Written out, so that no driver has to index a push constant.
    if (kInputs > 0u) values.x = resample(inputs[0], column, point.y);
    if (kInputs > 1u) values.y = resample(inputs[1], column, point.y);
    if (kInputs > 2u) values.z = resample(inputs[2], column, point.y);
    if (kInputs > 3u) values.w = resample(inputs[3], column, point.y);

    [[unroll]] for (uint o = 0u; o < kOutputs; ++o) {
      uint at = outputs_at + o * kOutputWords;
      Channel channel = channel_at(at);
      uint level = table[at + kDither] != 0u ? dither_level(point) : 64u;
      uint code = kFixedPoint ? mix_fixed(at, channel, values, level) : mix_float(at, channel, values, level);
      uint address = channel.offset + (x - run * kRun) * kStep;
      uvec4 in_word = uvec4(equal(uvec4(address >> 2), uvec4(0u, 1u, 2u, 3u)));
      words |= in_word * (code << (channel.shift + byte_shift(address)));
      written |= in_word * (channel.owned << byte_shift(address));
    }
  }

  uint at = gl_GlobalInvocationID.z * dest_sample_pitch + y * dest_pitch + run * kRunWords;
  [[unroll]] for (uint w = 0u; w < kRunWords; ++w) {
    if (written[w] == 0xffffffffu) {
      dest[at + w] = words[w];
    } else if (written[w] != 0u) {
      dest[at + w] = dest[at + w] & ~written[w] | words[w];
    }
  }
}
