// Which back end and device a Device gets.

#include <dlfcn.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "tests/gpu/test_device.hpp"
#include "tests/gpu/vulkan/drivers.hpp"

namespace stretchd::gpu::test {
namespace {

template <class Work>
std::string refusal_of(Work work) {
  try {
    work();
  } catch (const DeviceError& error) {
    EXPECT_EQ(error.status().code, HResult::not_available);
    return error.what();
  }
  return "no refusal";
}

class Choice : public testing::Test {
 protected:
  /// A verdict is kept for each number of threads, so each test has its own.
  static Device automatic(int threads, const std::string& device = "") {
    return Device(validated(
        {.isa = Isa::scalar, .threads = threads, .backend = BackendChoice::automatic, .vulkan_device = device}));
  }
  static Device vulkan(const std::string& device = "") {
    return Device(validated({.backend = BackendChoice::vulkan, .vulkan_device = device}));
  }

  Environment environment;
};

TEST_F(Choice, ASettingIsAnIndexOrPartOfAName) {
  using enum VulkanDeviceType;
  const std::vector<VulkanDevice> devices{{0, "llvmpipe (LLVM 15)", software},
                                          {1, "Old card", discrete, "has no compute queue"},
                                          {2, "Intel UHD 630", integrated},
                                          {3, "NVIDIA RTX 4090", discrete}};
  for (const auto& [wanted, index] : {std::pair{"", 3}, {"0", 0}, {"2", 2}, {"intel", 2}, {"4090", 3}, {"LLVM", 0}}) {
    EXPECT_EQ(pick_vulkan_device(devices, wanted).index, index) << wanted;
  }
  EXPECT_EQ(refusal_of([&] { return pick_vulkan_device(std::span(devices).first(2), "1"); }),
            "There is no usable Vulkan device \"1\". Found 0: llvmpipe (LLVM 15); 1: Old card, which has no compute "
            "queue.");
  EXPECT_NE(refusal_of([&] { return pick_vulkan_device(devices, "15"); }), "no refusal");
}

TEST_F(Choice, DevicesAreListedAndHardwareComesFirst) {
  environment.use_drivers(llvmpipe_manifest() + ":" + card_manifest());
  const std::vector<VulkanDevice> devices = vulkan_devices();
  ASSERT_EQ(devices.size(), 2U);
  for (const VulkanDevice& device : devices) {
    EXPECT_EQ(vulkan_device_type_name(device.type), device.name == card::kName ? "discrete" : "software");
    EXPECT_EQ(vulkan(std::to_string(device.index)).backend_name(), "vulkan/" + device.name);
  }
  EXPECT_EQ(vulkan().backend_name(), "vulkan/Simulated card");
  EXPECT_FALSE(vulkan("llvmpipe").on_cpu());
}

TEST_F(Choice, WithoutADriverVulkanFailsAndAutoRunsOnTheCpu) {
  environment.use_drivers("/nonexistent/driver.json");
  EXPECT_TRUE(refusal_of([] { return vulkan(); }).starts_with("No Vulkan driver"));
  EXPECT_TRUE(refusal_of(vulkan_devices).starts_with("No Vulkan driver"));
  EXPECT_EQ(automatic(2).backend_name(), "cpu/scalar");
  EXPECT_TRUE(automatic(2).why_cpu().starts_with("No Vulkan driver"));
}

TEST_F(Choice, WithoutALoaderAutoRunsOnTheCpu) {
  const std::filesystem::path folder = std::filesystem::path(card_manifest()).parent_path() / "broken_loader";
  std::filesystem::create_directories(folder);
  std::ofstream(folder / "libvulkan.so.1") << "Found first, and not a library.";
  environment.set("LD_LIBRARY_PATH", folder.string());
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // Starts the program anew, which the variable needs.
  const auto report = [] {
    const Device device({.backend = BackendChoice::automatic, .vulkan_device = "0"});
    std::cerr << device.why_cpu();
    std::_Exit(device.on_cpu() ? 0 : 1);
  };
  EXPECT_EXIT(report(), testing::ExitedWithCode(0), "install libvulkan1");
}

TEST_F(Choice, AutoNeverTakesASoftwareDeviceEvenByName) {
  environment.use_drivers(llvmpipe_manifest());
  for (const char* wanted : {"", "llvmpipe"}) {
    const Device device = automatic(3, wanted);
    EXPECT_TRUE(device.on_cpu());
    EXPECT_TRUE(device.why_cpu().ends_with("is a software device.")) << device.why_cpu();
  }
}

TEST_F(Choice, AutoMeasuresASlowCardOnceAndLeavesIt) {
  if (default_isa() == Isa::scalar) GTEST_SKIP() << "Only vector kernels are sure to beat llvmpipe";
  environment.use_drivers(card_manifest());
  const DeviceOptions options = validated({.backend = BackendChoice::automatic});
  const std::string reason = Device(options).why_cpu();
  EXPECT_TRUE(reason.starts_with("Simulated card is no faster than the CPU")) << reason;
  const int instances = card_counts().instances;
  EXPECT_EQ(Device(options).why_cpu(), reason);
  EXPECT_EQ(card_counts().instances, instances);
}

TEST_F(Choice, AutoMeasuresAFastCardOnceAndTakesIt) {
  environment.use_drivers(card_manifest());
  environment.set(card::kSkipLargeWork, 1);
  EXPECT_EQ(automatic(1, "card").backend_name(), "vulkan/Simulated card");
  const int copies = card_counts().copy_engine_submissions;
  EXPECT_EQ(automatic(1, "card").backend_name(), "vulkan/Simulated card");
  EXPECT_EQ(card_counts().copy_engine_submissions, copies);
}

TEST_F(Choice, AutoLeavesACardThatFailsItsMeasurement) {
  environment.use_drivers(card_manifest());
  environment.set(card::kMemoryBytes, 1 << 20);
  EXPECT_EQ(automatic(4).why_cpu(), "The Vulkan device has run out of memory.");
}

TEST_F(Choice, AutoLoadsNothingOnAMachineWithoutAGpu) {
  for (const char* node : {"/dev/dri", "/dev/nvidiactl", "/dev/dxg"}) {
    if (std::filesystem::exists(node)) GTEST_SKIP() << "This machine has " << node;
  }
  const auto loader_is_loaded = [] { return dlopen("libvulkan.so.1", RTLD_NOW | RTLD_NOLOAD) != nullptr; };
  if (loader_is_loaded()) GTEST_SKIP() << "Needs a process of its own, as ctest gives it";
  EXPECT_EQ(Device({.backend = BackendChoice::automatic}).why_cpu(), "There is no GPU that this user can open.");
  EXPECT_FALSE(loader_is_loaded());
}

}  // namespace
}  // namespace stretchd::gpu::test
