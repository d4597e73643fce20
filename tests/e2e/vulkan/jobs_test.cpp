// Whole jobs on Vulkan, through the command line and the daemon.

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

#include "tests/gpu/vulkan/drivers.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

namespace card = gpu::test::card;
using gpu::test::card_manifest;
using gpu::test::llvmpipe_manifest;

int largest_difference(const std::vector<Picture>& a, const std::vector<Picture>& b) {
  int largest = 0;
  for (std::size_t frame = 0; frame < a.size(); ++frame) {
    for (int plane = 0; plane < 3; ++plane) {
      const std::vector<std::uint16_t>& values = a[frame][plane].values;
      const std::vector<std::uint16_t>& others = b.at(frame)[plane].values;
      for (std::size_t i = 0; i < values.size(); ++i) largest = std::max(largest, std::abs(values[i] - others.at(i)));
    }
  }
  return largest;
}

class VulkanJobs : public testing::Test {
 protected:
  VulkanJobs() {
    write_file(folder / "in.y4m", tiny_clip(20));
    environment.set("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
    environment.set("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT");
  }

  /// The finished job. The validation layer writes to standard output too, where any message spoils the JSON.
  json convert(const json& document) {
    write_file(folder / "job.json", document.dump());
    const CommandResult result =
        run({stretchd_path(), "convert", "--job", "job.json", "--json"}, {.folder = folder.path()});
    EXPECT_TRUE(json::accept(result.out)) << result.out;
    json job = json::parse(result.out);
    EXPECT_EQ(result.exit_code, job["state"] == "succeeded" ? 0 : 1) << result.err;
    errors = result.err;
    return job;
  }

  json convert_tiny(const std::string& backend) {
    return convert(tiny_job(backend + ".y4m", "in.y4m", {{"backend", backend}}));
  }

  TempDir folder;
  gpu::test::Environment environment;
  std::string errors;
};

TEST_F(VulkanJobs, ThePhoneClipMatchesTheCpuWithinOneCodeAndKeepsItsAudio) {
  environment.set("VK_LOADER_DEBUG", "layer");
  for (const std::string backend : {"cpu", "vulkan"}) {
    const json output{{"url", backend + ".mkv"}, {"width", 320}, {"height", 240}, {"video", {{"codec", "ffv1"}}}};
    const json job = convert({{"input", {{"url", phone_clip()}}}, {"outputs", {output}}, {"backend", backend}});
    ASSERT_EQ(job["state"], "succeeded") << job;
    EXPECT_TRUE(job["backend"].get<std::string>().starts_with(backend + "/")) << job;
    EXPECT_EQ(job["outputs"][0]["dest_rect"], (json{{"left", 0}, {"top", 30}, {"right", 320}, {"bottom", 210}}));
  }
  EXPECT_NE(errors.find("libVkLayer_khronos_validation"), std::string::npos) << "The layer did not run";
  const std::vector<Picture> frames = decode_frames(folder / "vulkan.mkv");
  ASSERT_EQ(frames.size(), 41U);
  EXPECT_LE(largest_difference(frames, decode_frames(folder / "cpu.mkv")), 1);
  EXPECT_EQ(frame_times(folder / "vulkan.mkv"), frame_times(folder / "cpu.mkv"));
  EXPECT_GT(loudness(decode_audio(folder / "vulkan.mkv"), 0, 1), 0);
}

TEST_F(VulkanJobs, WithoutADriverVulkanFailsWithTheReasonAndAutoSucceeds) {
  environment.use_drivers(folder / "no-such-driver.json");
  const json failed = convert_tiny("vulkan");
  EXPECT_EQ(failed["error"]["code"], "backend_unavailable");
  EXPECT_TRUE(failed["error"]["detail"].get<std::string>().starts_with("No Vulkan driver")) << failed;
  const json job = convert_tiny("auto");
  EXPECT_TRUE(job["backend"].get<std::string>().starts_with("cpu/")) << job;
  EXPECT_EQ(job["warnings"], json::array());
}

TEST_F(VulkanJobs, ALostDeviceFailsAVulkanJobAndMovesAnAutoJobToTheCpu) {
  environment.use_drivers(card_manifest());
  environment.set("STRETCHD_ISA", "scalar");
  environment.set(card::kSkipLargeWork, 1);
  environment.set(card::kLostAfter, 50);
  const json failed = convert_tiny("vulkan");
  EXPECT_EQ(failed["error"]["code"], "backend_unavailable") << failed;
  EXPECT_EQ(list_files(folder.path()), (Words{"in.y4m", "job.json"}));

  // The measurement takes about 45 submissions, and each frame 3.
  environment.set(card::kLostAfter, 75);
  const json job = convert_tiny("auto");
  EXPECT_EQ(job["backend"], "cpu/scalar");
  ASSERT_EQ(job["warnings"].size(), 1U) << job;
  EXPECT_NE(job["warnings"][0].get<std::string>().find("device was lost"), std::string::npos);
  convert_tiny("cpu");
  EXPECT_TRUE(read_file(folder / "auto.y4m") == read_file(folder / "cpu.y4m"));
}

TEST_F(VulkanJobs, TheDaemonListsDevicesAndASettingPicksOne) {
  environment.use_drivers(llvmpipe_manifest() + ":" + card_manifest());
  environment.set("LD_LIBRARY_PATH", std::filesystem::path(card_manifest()).parent_path());  // For the sandbox.
  const Daemon daemon({"--vulkan-device", "LLVMpipe"});
  const json capabilities = daemon.get("/v1/capabilities");
  EXPECT_EQ(capabilities["backends"], (json{"cpu", "vulkan"}));
  const json& devices = capabilities["vulkan"]["devices"];
  ASSERT_EQ(devices.size(), 2U) << capabilities;
  const json& selected = devices.at(capabilities["vulkan"]["selected"].get<int>());
  EXPECT_EQ(selected["type"], "software");

  const json job = daemon.run(tiny_job("out.y4m", "in.y4m", {{"backend", "vulkan"}}));
  ASSERT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["backend"], "vulkan/" + selected["name"].get<std::string>());
  EXPECT_EQ(decode_frames(daemon.media("out.y4m")).at(4)[0].at(8, 8), 16 + 4);

  const json automatic = daemon.run(tiny_job("auto.y4m"));
  EXPECT_TRUE(automatic["backend"].get<std::string>().starts_with("cpu/")) << automatic;
  EXPECT_NE(automatic["warnings"].dump().find("is a software device"), std::string::npos) << automatic;
}

TEST_F(VulkanJobs, TheDaemonSaysWhenItsSettingNamesNoDevice) {
  environment.use_drivers(llvmpipe_manifest());
  const Daemon daemon({"--vulkan-device", "7"});
  const json capabilities = daemon.get("/v1/capabilities");
  EXPECT_EQ(capabilities["backends"], json::array({"cpu"}));
  EXPECT_EQ(capabilities["vulkan"]["selected"], nullptr);
  const std::string problem = capabilities["vulkan"]["problem"];
  EXPECT_TRUE(problem.starts_with("There is no usable Vulkan device \"7\". Found 0: llvmpipe")) << problem;
  const json job = daemon.run(tiny_job("out.y4m", "in.y4m", {{"backend", "vulkan"}}));
  EXPECT_TRUE(job["error"]["detail"].get<std::string>().starts_with(problem)) << job;
}

}  // namespace
}  // namespace stretchd::test
