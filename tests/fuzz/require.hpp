#pragma once

#include <cstdio>
#include <cstdlib>

namespace stretchd::fuzz {

/// Ends the run as a crash, so that libFuzzer saves the input.
inline void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "Broken promise: %s\n", promise);
  std::abort();
}

}  // namespace stretchd::fuzz
