#include "tests/gpu/test_device.hpp"

namespace stretchd::gpu::test {

Device make_device(Profile profile, const std::optional<Caps>& caps) {
  return Device({.profile = profile, .caps = caps});
}

}  // namespace stretchd::gpu::test
