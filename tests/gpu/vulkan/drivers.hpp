#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tests/gpu/vulkan/card_settings.hpp"

namespace stretchd::gpu::test {

/// Sets environment variables until it ends.
class Environment {
 public:
  Environment() = default;
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;
  ~Environment();

  void set(const char* name, const std::string& value);
  void set(const char* name, std::int64_t value) { set(name, std::to_string(value)); }
  /// Has the loader read only these driver manifests, parted by colons.
  void use_drivers(const std::string& manifests) { set("VK_ICD_FILENAMES", manifests); }

 private:
  std::vector<std::pair<std::string, std::optional<std::string>>> before_;
};

[[nodiscard]] std::string llvmpipe_manifest();
[[nodiscard]] std::string card_manifest();
[[nodiscard]] const card::Counts& card_counts();

}  // namespace stretchd::gpu::test
