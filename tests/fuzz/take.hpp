#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace stretchd::fuzz {

/// Removes the first `count` bytes of `input`, or all if it has fewer, and returns them.
inline std::string_view take_bytes(std::string_view& input, std::size_t count) {
  const std::string_view bytes = input.substr(0, count);
  input.remove_prefix(bytes.size());
  return bytes;
}

/// Removes a little-endian number from the front of `input`. Missing bytes count as zero.
template <class Number>
Number take(std::string_view& input) {
  Number value = 0;
  std::ranges::copy(take_bytes(input, sizeof value), reinterpret_cast<char*>(&value));
  return value;
}

}  // namespace stretchd::fuzz
