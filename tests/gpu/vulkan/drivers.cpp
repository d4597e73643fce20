#include "tests/gpu/vulkan/drivers.hpp"

#include <dlfcn.h>

#include <cstdlib>
#include <stdexcept>

namespace stretchd::gpu::test {

Environment::~Environment() {
  for (; !before_.empty(); before_.pop_back()) {
    const auto& [name, value] = before_.back();
    if (value) {
      setenv(name.c_str(), value->c_str(), 1);
    } else {
      unsetenv(name.c_str());
    }
  }
}

void Environment::set(const char* name, const std::string& value) {
  const char* old = std::getenv(name);
  before_.emplace_back(name, old != nullptr ? std::optional<std::string>(old) : std::nullopt);
  setenv(name, value.c_str(), 1);
}

std::string llvmpipe_manifest() { return STRETCHD_DRIVER_FOLDER "/llvmpipe.json"; }

std::string card_manifest() { return STRETCHD_DRIVER_FOLDER "/card.json"; }

const card::Counts& card_counts() {
  static void* const driver = dlopen(STRETCHD_DRIVER_FOLDER "/libsimulated_card.so", RTLD_NOW | RTLD_LOCAL);
  if (driver == nullptr) throw std::runtime_error("The simulated card has not been built");
  return *reinterpret_cast<card::Counts* (*)()>(dlsym(driver, "simulated_card_counts"))();
}

}  // namespace stretchd::gpu::test
