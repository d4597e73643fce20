// What real drivers are reported not to bear, although llvmpipe does.

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <set>
#include <span>
#include <vector>

#include "tests/gpu/test_device.hpp"
#include "tests/gpu/vulkan/drivers.hpp"

namespace stretchd::gpu::test {
namespace {

/// Reads the comma-separated hexadecimal words that glslc writes.
std::vector<std::uint32_t> read_spirv(const std::filesystem::path& path) {
  std::ifstream file(path);
  std::vector<std::uint32_t> words;
  for (std::uint32_t word = 0; file >> std::hex >> word; file.ignore()) words.push_back(word);
  return words;
}

struct PushConstantReads {
  int by_constant = 0;
  int by_variable = 0;
};

/// The numbers are those of the SPIR-V specification.
PushConstantReads count_push_constant_reads(std::span<const std::uint32_t> code) {
  constexpr std::size_t kHeaderWords = 5;
  constexpr std::uint32_t kOpTypePointer = 32;
  constexpr std::uint32_t kOpConstant = 43;
  constexpr std::uint32_t kOpAccessChain = 65;
  constexpr std::uint32_t kPushConstantStorage = 9;
  std::set<std::uint32_t> pointer_types;
  std::set<std::uint32_t> constants;
  PushConstantReads reads;
  for (code = code.subspan(kHeaderWords); !code.empty(); code = code.subspan(code[0] >> 16)) {
    const std::uint32_t operation = code[0] & 0xffff;
    if (operation == kOpTypePointer && code[2] == kPushConstantStorage) pointer_types.insert(code[1]);
    if (operation == kOpConstant) constants.insert(code[2]);
    if (operation != kOpAccessChain || !pointer_types.contains(code[1])) continue;
    for (const std::uint32_t index : code.first(code[0] >> 16).subspan(4)) {
      ++(constants.contains(index) ? reads.by_constant : reads.by_variable);
    }
  }
  return reads;
}

TEST(DriverLimits, NoShaderIndexesAPushConstantByAVariable) {
  int shaders = 0;
  for (const auto& entry : std::filesystem::directory_iterator(STRETCHD_SPIRV_FOLDER)) {
    const PushConstantReads reads = count_push_constant_reads(read_spirv(entry.path()));
    EXPECT_GT(reads.by_constant, 0) << entry.path();
    EXPECT_EQ(reads.by_variable, 0) << entry.path();
    ++shaders;
  }
  EXPECT_GT(shaders, 0);
}

TEST(DriverLimits, AProcessMakesOneInstanceForAllItsDevices) {
  keep_drivers_loaded();
  Environment environment;
  environment.use_drivers(card_manifest());
  const int before = card_counts().instances;
  for (int job = 0; job < 3; ++job) {
    EXPECT_EQ(vulkan_devices().size(), 1U);
    EXPECT_EQ(Device({.backend = BackendChoice::vulkan}).backend_name(), "vulkan/Simulated card");
  }
  EXPECT_LE(card_counts().instances - before, 1);
}

}  // namespace
}  // namespace stretchd::gpu::test
