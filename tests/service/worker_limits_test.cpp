#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

/// x264 reserves far more than it touches, so its allocations fail before the worker's resident memory is too large.
TEST(WorkerLimits, AnEncoderThatCannotAllocateNamesTheSetting) {
  const Daemon daemon(Words{"--worker-memory", "2G"});
  json document{{"input", {{"url", "in.y4m"}}}};
  for (int i = 0; i < 32; ++i) {
    document["outputs"].push_back({{"url", fmt::format("{}.mp4", i)}, {"width", 7680}, {"height", 4320}});
  }
  const json error = daemon.run(document).at("error");
  EXPECT_EQ(error.at("code"), "out_of_memory") << error;
  EXPECT_NE(error.at("detail").get<std::string>().find("--worker-memory"), std::string::npos) << error;
}

TEST(WorkerLimits, AnOutputLongerThanMaxDurationFailsWithoutARetry) {
  const Daemon daemon(Words{"--max-duration", "1m"});
  write_file(daemon.media("long.y4m"), tiny_clip(10'000));
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/plan", tiny_job("out.y4m", "long.y4m").dump())), "422 output_too_long");
  const json job = daemon.run(tiny_job("out.y4m", "long.y4m"));
  EXPECT_EQ(job.at("error").at("code"), "output_too_long");
  EXPECT_EQ(job.at("attempts"), 1);
}

}  // namespace
}  // namespace stretchd::test
