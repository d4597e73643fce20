// A filter's taps in the table: each output's first sample, then a row of weights for each tap, so that neighbouring
// invocations read neighbouring words.

layout(set = 1, binding = 0, std430) readonly buffer Table { uint table[]; };

struct Taps {
  uint at;
  uint count;
  uint outputs;
};

uint first_tap(Taps taps, uint index) { return table[taps.at + index]; }

float tap_weight(Taps taps, uint index, uint tap) {
  return uintBitsToFloat(table[taps.at + (tap + 1u) * taps.outputs + index]);
}

// A weight of zero is skipped, so that an infinity does not spoil its neighbours; a lone tap keeps every bit.
float add_tap(Taps taps, float sum, float weight, float value) {
  if (!kAnyNumber) return sum + weight * value;
  if (taps.count == 1u) return value;
  return weight == 0.0 ? sum : sum + weight * value;
}
