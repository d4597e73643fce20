#include "service/sandbox/sandbox.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <netdb.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <vulkan/vulkan_core.h>

#include <csignal>
#include <filesystem>
#include <thread>

#include "pipeline/storage/descriptor.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "tests/config/error_of.hpp"
#include "tests/support/files.hpp"

namespace stretchd::service::sandbox {
namespace {

bool can_open(const std::string& path, int flags) {
  return bool(pipeline::storage::FileDescriptor(::open(path.c_str(), flags, 0600)));
}

std::uint32_t count_vulkan_devices() {
  void* loader = ::dlopen("libvulkan.so.1", RTLD_NOW);
  if (loader == nullptr) return 0;
  const VkInstanceCreateInfo info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = nullptr;
  if (reinterpret_cast<PFN_vkCreateInstance>(::dlsym(loader, "vkCreateInstance"))(&info, nullptr, &instance) !=
      VK_SUCCESS)
    return 0;
  std::uint32_t count = 0;
  reinterpret_cast<PFN_vkEnumeratePhysicalDevices>(::dlsym(loader, "vkEnumeratePhysicalDevices"))(instance, &count,
                                                                                                  nullptr);
  return count;
}

class Sandbox : public ::testing::Test {
 protected:
  Sandbox() {
    for (const char* name : {"media/clip", "data/jobs.db", "other", "lib/driver.so", "lib/stretchd/config.json"}) {
      test::write_file(top_ / name, "x");
    }
    access_ =
        access_for({.media = top_ / "media", .data = top_ / "data", .config_file = top_ / "lib/stretchd/config.json"});
  }

  /// Runs `checks` in a child process, whose failures are printed and fail this test.
  template <typename Checks>
  static void in_child(const Checks& checks) {
    const auto run = [&] {
      checks();
      const ::testing::TestResult& result = *::testing::UnitTest::GetInstance()->current_test_info()->result();
      for (int i = 0; i < result.total_part_count(); ++i) std::cerr << result.GetTestPartResult(i) << '\n';
      ::_exit(HasFailure() ? 1 : 0);
    };
    EXPECT_EXIT(run(), ::testing::ExitedWithCode(0), "");
  }

  test::TempDir top_;
  pipeline::Access access_;
};

TEST_F(Sandbox, GivesUpPrivilegesAndCoreDumps) {
  in_child([&] {
    const Confinement confinement(access_, config::SandboxMode::automatic, 1 << 30);
    EXPECT_EQ(::prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0), 1);
    rlimit core{1, 1};
    ::getrlimit(RLIMIT_CORE, &core);
    EXPECT_EQ(core.rlim_max, 0U);
    EXPECT_NE(::chown((top_ / "media/clip").c_str(), ::geteuid() + 1, -1), 0);
  });
}

TEST_F(Sandbox, LeavesTheMediaFolderAndNoOtherOfTheUsers) {
  if (landlock_version() == 0) GTEST_SKIP() << "This kernel has no Landlock.";
  in_child([&] {
    ::setenv("LD_LIBRARY_PATH", (top_ / "lib").c_str(), 1);
    const Confinement confinement(access_, config::SandboxMode::automatic, 0);
    EXPECT_TRUE(can_open(top_ / "media/clip", O_RDONLY));
    EXPECT_TRUE(can_open(top_ / "lib/driver.so", O_RDONLY));
    EXPECT_FALSE(can_open(top_ / "lib/driver.so", O_WRONLY));
    for (const char* name : {"data/jobs.db", "other", "lib/stretchd/config.json"}) {
      EXPECT_FALSE(can_open(top_ / name, O_RDONLY)) << name;
    }
    EXPECT_FALSE(can_open(top_ / "new", O_WRONLY | O_CREAT));
    EXPECT_NE(::symlink("../other", (top_ / "media/link").c_str()), 0);
    EXPECT_EQ(::kill(::getppid(), 0) == 0, landlock_version() < 6);
    for (const char* path : {"new/folder/out", "clip"}) {
      pipeline::storage::PendingFile file(access_, path, {.overwrite = true});
      file.write(std::string_view("whole"));
      file.sync();
      file.commit();
    }
  });
  EXPECT_EQ(test::list_files(top_ / "media"), (std::vector<std::string>{"clip", "new/folder/out"}));
  EXPECT_EQ(test::read_file(top_ / "media/clip"), "whole");
}

TEST_F(Sandbox, LeavesNameLookupCertificatesAndVulkanWorking) {
  in_child([&] {
    const Confinement confinement(access_, config::SandboxMode::automatic, 1 << 30);
    addrinfo* found = nullptr;
    EXPECT_EQ(::getaddrinfo("localhost", "80", nullptr, &found), 0);
    EXPECT_TRUE(can_open("/etc/ssl/certs/ca-certificates.crt", O_RDONLY));
    EXPECT_GT(count_vulkan_devices(), 0U) << "Is mesa-vulkan-drivers installed?";
  });
}

TEST_F(Sandbox, LeavesWhatGpuDriversNeed) {
  if (landlock_version() == 0) GTEST_SKIP() << "This kernel has no Landlock.";
  in_child([&] {
    const Confinement confinement(access_, config::SandboxMode::required, 0);
    std::thread([] {
      EXPECT_TRUE(can_open("/proc/self/task/" + std::to_string(::gettid()) + "/comm", O_WRONLY | O_CREAT | O_TRUNC));
    }).join();
    EXPECT_TRUE(can_open("/dev", O_RDONLY | O_DIRECTORY));
    EXPECT_FALSE(can_open("/dev/full", O_RDONLY));
    EXPECT_FALSE(can_open("/etc/passwd", O_RDONLY));
    EXPECT_FALSE(can_open("/proc/" + std::to_string(::getppid()) + "/cmdline", O_RDONLY));
  });
}

TEST_F(Sandbox, KeepsProcWhenTheKernelDropsItsCaches) {
  if (landlock_version() == 0) GTEST_SKIP() << "This kernel has no Landlock.";
  const pipeline::storage::FileDescriptor drop_caches(::open("/proc/sys/vm/drop_caches", O_WRONLY));
  if (!drop_caches) GTEST_SKIP() << "Only root can drop the kernel's caches.";
  in_child([&] {
    const Confinement confinement(access_, config::SandboxMode::required, 0);
    for (int round = 0; round < 2; ++round) EXPECT_EQ(::pwrite(drop_caches.get(), "2", 1, 0), 1);
    for (const char* path : {"/proc/self/status", "/proc/cpuinfo", "/proc/meminfo", "/proc/sys/kernel/osrelease"}) {
      EXPECT_TRUE(can_open(path, O_RDONLY)) << path;
    }
    EXPECT_FALSE(confinement.outdated());
  });
}

TEST_F(Sandbox, TheDataFolderCannotBeTheMediaFolder) {
  EXPECT_TRUE(test::mentions(
      test::error_of([&] { std::ignore = access_for({.media = top_ / "media/", .data = top_ / "media/."}); }).detail,
      "--data"));
}

}  // namespace
}  // namespace stretchd::service::sandbox
