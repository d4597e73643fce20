#include "pipeline/jobs/chunks/input_cache.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "config/job_document.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/steps.hpp"
#include "tests/pipeline/io_counters.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

namespace chunks = pipeline::jobs::chunks;

class ChunkInput : public JobTest {
 protected:
  ChunkInput() {
    options_.access.media_root = dir_.path();
    options_.threads = 1;
  }

  void split(const std::string& input, double chunk_seconds, const std::string& input_keys = {}) {
    job_ = config::read_job(fmt::format(
        R"({{"input": {{"url": "{}"{}}}, "outputs": [{{"url": "out.mkv", "overwrite": true, "video": {{"codec": "ffv1"}}}}]}})",
        input, input_keys));
    plan_ = std::get<chunks::ChunkPlan>(
        pipeline::jobs::run_or_split(job_, options_, {.job_id = "job", .chunk_seconds = chunk_seconds}));
    ASSERT_FALSE(chunks::PartFolder(options_.access, plan_).prepare(plan_));
  }

  /// Returns how many bytes it read.
  std::int64_t make_chunk(std::size_t index) {
    const std::int64_t before = io_counter("rchar:");
    chunks::Part& part = plan_.parts.at(index);
    part.file = std::get<chunks::PartFile>(chunks::make_part(job_, plan_, part, options_, inputs_));
    return io_counter("rchar:") - before;
  }

  config::Job job_;
  chunks::ChunkPlan plan_;
  chunks::InputCache inputs_;
};

TEST_F(ChunkInput, AChunkReadsNoMoreOfALongInputThanOfAShortOne) {
  make_from("testsrc2=s=32x32:r=100:d=10", "-c:v libx264 -preset veryfast -g 50 loop.mp4");
  for (const char* extension : {"mp4", "flv"}) {
    std::vector<std::int64_t> bytes;
    for (const int loops : {15, 150}) {
      const std::string name = fmt::format("{}.{}", loops, extension);
      make(fmt::format("-stream_loop {} -i loop.mp4 -c copy {}", loops - 1, name));
      split(name, 1);
      make_chunk(plan_.parts.size() - 20);
      bytes.push_back(make_chunk(plan_.parts.size() - 10));
    }
    EXPECT_LT(bytes[1], bytes[0] * 3 / 2) << extension;
  }
}

TEST_F(ChunkInput, ChunksFromOneOpeningHaveTheRightFramesInAnyOrder) {
  make_numbered_clip(dir_ / "in.mp4", {.frames = 200, .audio = true});
  make(
      "-i in.mp4 -c copy in.mkv -c copy in.flv -c copy in.ts -c:v mpeg4 -q 2 -bf 2 -g 25 in.avi -an -c:v mpeg2video "
      "-q 2 -g 25 in.mxf");
  for (const char* input : {"in.mp4", "in.mkv", "in.flv", "in.ts", "in.avi", "in.mxf"}) {
    SCOPED_TRACE(input);
    split(input, 2, R"(, "duration": 7)");
    for (std::size_t index = plan_.parts.size(); index-- > 0;) make_chunk(index);
    const auto joined = chunks::join_parts(job_, plan_, options_);
    ASSERT_TRUE(std::holds_alternative<pipeline::Report>(joined));
    EXPECT_EQ(read_numbers(dir_ / "out.mkv"), numbers_up_to(175));
  }
}

TEST_F(ChunkInput, AReplacedInputIsOpenedAfresh) {
  make_numbered_clip(dir_ / "in.mp4", {.frames = 100});
  split("in.mp4", 2);
  make_chunk(1);
  make_numbered_clip(dir_ / "longer.mp4", {.frames = 200});
  std::filesystem::rename(dir_ / "longer.mp4", dir_ / "in.mp4");
  split("in.mp4", 2);
  for (std::size_t index = plan_.parts.size(); index-- > 0;) make_chunk(index);
  ASSERT_TRUE(std::holds_alternative<pipeline::Report>(chunks::join_parts(job_, plan_, options_)));
  EXPECT_EQ(read_numbers(dir_ / "out.mkv"), numbers_up_to(200));
}

}  // namespace
}  // namespace stretchd::test
