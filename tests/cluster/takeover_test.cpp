#include <gtest/gtest.h>

#include <array>

#include "pipeline/package/output_file.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "tests/support/files.hpp"

namespace stretchd::pipeline {
namespace {

using Names = std::vector<std::string>;

/// A worker was allowed to commit its two outputs and froze, so the coordinator has committed them.
class Takeover : public testing::TestWithParam<bool> {
 protected:
  Takeover() {
    if (GetParam()) test::write_file(media / "a", "old");
    for (std::size_t i = 0; i < sinks.size(); ++i) {
      sinks.at(i) = std::make_unique<OutputFile>(job, i, access, "run", std::stop_token());
      const std::array<std::uint8_t, 3> text{'n', 'e', 'w'};
      const std::span<const std::uint8_t> piece(text);
      sinks.at(i)->write({&piece, 1});
      std::ignore = sinks.at(i)->finish();
    }
  }

  void wake() {
    const std::array all{sinks[0].get(), sinks[1].get()};
    commit_outputs(all);
  }

  test::TempDir media;
  Access access{media.path()};
  config::Job job{.input = {.url = "in"},
                  .outputs = {{.url = "a", .overwrite = GetParam()}, {.url = "b", .overwrite = GetParam()}}};
  std::array<std::unique_ptr<OutputFile>, 2> sinks;
};

TEST_P(Takeover, AWorkerThatWakesInTheMiddleOfItCommitsTheRest) {
  config::Job first = job;
  first.outputs.pop_back();
  commit_temporaries(first, access, "run");
  wake();
  sinks = {};
  EXPECT_EQ(test::list_files(media.path()), (Names{"a", "b"}));
  EXPECT_EQ(test::read_file(media / "a") + test::read_file(media / "b"), "newnew");
}

TEST_P(Takeover, AWorkerThatWakesLongAfterUndoesNothing) {
  commit_temporaries(job, access, "run");
  remove_temporaries(job, access, "run");
  std::filesystem::rename(media / "b", media / "moved");
  test::write_file(media / "b", "later");
  EXPECT_THROW(wake(), Error);
  sinks = {};
  EXPECT_EQ(test::list_files(media.path()), (Names{"a", "b", "moved"}));
  EXPECT_EQ(test::read_file(media / "a") + test::read_file(media / "b"), "newlater");
}

INSTANTIATE_TEST_SUITE_P(Overwriting, Takeover, testing::Bool());

}  // namespace
}  // namespace stretchd::pipeline
