// Samples of any format inside 32-bit words: gpu/core/sample.cpp for shaders. Buffers are only ever read and written
// in whole words, so no 8-bit or 16-bit storage feature is needed.

layout(local_size_x_id = 0, local_size_y_id = 1) in;

// False leaves out the code for signed and floating-point samples.
layout(constant_id = 2) const bool kAnyNumber = true;

const uint kUnorm = 0u;
const uint kSnorm = 1u;
const uint kHalf = 2u;
const uint kSingle = 3u;

struct Channel {
  uint offset;  // Bytes from the start of a row to its first sample.
  uint step;    // Bytes from one sample to the next.
  uint shift;
  uint bits;
  uint owned;  // The bits, counted from the sample's first byte, that belong to no other channel.
  uint number;
};

uint low_bits(uint bits) { return 0xffffffffu >> (32u - bits); }

bool is_nan(float value) { return (floatBitsToUint(value) & 0x7fffffffu) > 0x7f800000u; }

bool is_integer(Channel channel) { return !kAnyNumber || channel.number <= kSnorm; }

// packHalf2x16 and its inverse may round either way and flush subnormals, so neither is used.
float from_half(uint code) {
  uint sign_bit = (code & 0x8000u) << 16;
  uint rest = code & 0x7fffu;
  if (rest >= 0x7c00u) return uintBitsToFloat(sign_bit | 0x7f800000u | rest << 13);
  if (rest >= 0x0400u) return uintBitsToFloat(sign_bit | ((rest << 13) + (112u << 23)));
  return uintBitsToFloat(sign_bit | floatBitsToUint(float(rest) / 16777216.0));
}

uint to_half(float value) {
  uint sign_bit = floatBitsToUint(value) >> 16 & 0x8000u;
  uint size = floatBitsToUint(value) & 0x7fffffffu;
  if (size > 0x7f800000u) return sign_bit | 0x7e00u;
  if (size >= floatBitsToUint(65520.0)) return sign_bit | 0x7c00u;
  if (size < 113u << 23) return sign_bit | uint(roundEven(uintBitsToFloat(size) * 16777216.0));
  uint rebased = size - (112u << 23);
  return sign_bit | (rebased + 0xfffu + (rebased >> 13 & 1u)) >> 13;
}

// How far up its word the byte at `address` lies.
uint byte_shift(uint address) { return (address & 3u) * 8u; }

// The value of the sample at byte `address`, given the word that holds it.
float decode(Channel channel, uint word, uint address) {
  uint code = (word >> byte_shift(address) & channel.owned) >> channel.shift;
  if (kAnyNumber) {
    if (channel.number == kSingle) return uintBitsToFloat(code);
    if (channel.number == kHalf) return from_half(code);
    if (channel.number == kSnorm) return float(bitfieldExtract(int(code), 0, int(channel.bits)));
  }
  return float(min(code, low_bits(channel.bits)));
}

// The code of floor(value + threshold), clamped, or of the value itself in a floating-point channel.
uint encode(Channel channel, float value, float threshold) {
  uint mask = low_bits(channel.bits);
  float lowest = 0.0;
  float highest = float(mask);
  if (kAnyNumber) {
    if (channel.number == kSingle) return floatBitsToUint(value);
    if (channel.number == kHalf) return to_half(value);
    if (is_nan(value)) return 0u;
    if (channel.number == kSnorm) {
      highest = float(mask >> 1);
      lowest = -highest - 1.0;
    }
  }
  precise float raised = value + threshold;
  return uint(int(floor(clamp(raised, lowest, highest)))) & mask;
}

// `word` with the sample at byte `address` replaced.
uint with_sample(Channel channel, uint word, uint address, uint code) {
  return word & ~(channel.owned << byte_shift(address)) | code << (channel.shift + byte_shift(address));
}

// The first sample of a row that lies in word `word` or a later one.
uint first_sample_from(Channel channel, uint word) {
  return (word * 4u + channel.step - 1u - channel.offset) / channel.step;
}
