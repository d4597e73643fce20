#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using TrueCause = JobTest;

TEST_F(TrueCause, AnAbsurdPacketSizeIsDamageAndNotALackOfMemory) {
  constexpr std::size_t kFileHeaderBytes = 32;
  constexpr std::size_t kFrameHeaderBytes = 12;
  make_video(1, "-c:v libvpx -g 5 whole.ivf");
  const std::string whole = read_file(dir_ / "whole.ivf");
  const auto with_negative_size = [&](int frame) {
    std::size_t at = kFileHeaderBytes;
    for (; frame > 0; --frame) {
      at += kFrameHeaderBytes + static_cast<unsigned char>(whole[at]) + 256 * static_cast<unsigned char>(whole[at + 1]);
    }
    return std::string(whole).replace(at + 3, 1, "\xff");
  };
  write_file(dir_ / "later.ivf", with_negative_size(10));
  write_file(dir_ / "first.ivf", with_negative_size(0));
  EXPECT_EQ(refusal("first.ivf", "out.mp4").kind().code, "input_undecodable");
  EXPECT_GE(convert("later.ivf", "out.mp4").outputs.at(0).frames, 10);
  EXPECT_FALSE(no_warnings());
}

TEST_F(TrueCause, AGapThatMp4CannotHoldIsNamed) {
  make_video(0.4, R"(-vf setpts=PTS+gte(N\,5)*39*3600/TB -fps_mode passthrough -c:v libx264 in.mkv)");
  for (const char* output : {"out.mp4", "out.mov"}) {
    EXPECT_TRUE(says(refusal("in.mkv", output).what(), "a gap of 39.0 hours"));
  }
  EXPECT_EQ(convert("in.mkv", "out.mkv").outputs.at(0).frames, 10);
}

class OutOfThreads : public JobTest {
 protected:
  /// Becomes a user who has no other process, and runs the job under ever higher limits until it succeeds. Exits with 0
  /// if it failed at first, and only ever as out_of_resources.
  [[noreturn]] void raise_limit_until_it_runs(const std::string& keys, const std::string& input_keys) {
    constexpr rlim_t kEnough = 200;
    if (setuid(40'000 + getpid() % 20'000) != 0) std::_Exit(2);
    for (rlim_t threads = 1; threads < kEnough; threads += 1 + threads / 16) {
      const rlimit limit{threads, kEnough};
      alarm(60);  // An encoder that hangs must not outlive the test.
      setrlimit(RLIMIT_NPROC, &limit);
      try {
        convert("in.mp4", "out.mkv", keys, input_keys);
        std::_Exit(threads > 1 ? 0 : 3);
      } catch (const Error& error) {
        std::cerr << threads << ": " << error.what() << '\n';
        if (error.kind().code != "out_of_resources") break;
      }
    }
    std::_Exit(1);
  }
};

TEST_F(OutOfThreads, IsTheMachinesTroubleWhicheverStageMeetsIt) {
  if (getuid() != 0) GTEST_SKIP() << "Needs root, to become a user whose processes it can count";
  make_from("testsrc2=s=320x240:d=0.2", "-c:v libx264 in.mp4");
  std::filesystem::permissions(dir_.path(), std::filesystem::perms::all);
  options_.threads = 3;
  for (const char* codec : {"h264", "hevc", "vp9", "av1", "ffv1"}) {
    std::filesystem::remove(dir_ / "out.mkv");
    EXPECT_EXIT(
        raise_limit_until_it_runs(fmt::format(R"("video": {{"codec": "{}"}})", codec), R"("deinterlace": "on")"),
        testing::ExitedWithCode(0), "ulimit -u")
        << codec;
  }
}

}  // namespace
}  // namespace stretchd::test
