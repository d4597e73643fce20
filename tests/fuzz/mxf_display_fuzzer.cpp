#include "tests/fuzz/container_crop.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  stretchd::fuzz::check_container_crop("mxf", {reinterpret_cast<const char*>(data), size});
  return 0;
}
