#pragma once

#include <cstdint>
#include <fstream>
#include <stdexcept>
#include <string>

namespace stretchd::test {

/// A counter of /proc/self/io: "rchar:" for the bytes that this process has read, or "wchar:" for those it has written.
inline std::int64_t io_counter(const std::string& name) {
  std::ifstream counters("/proc/self/io");
  std::string key;
  for (std::int64_t value = 0; counters >> key >> value;) {
    if (key == name) return value;
  }
  throw std::runtime_error("/proc/self/io has no " + name);
}

}  // namespace stretchd::test
