#include <gtest/gtest.h>

#include <array>

#include "pipeline/package/recovery.hpp"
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
    for (std::size_t i = 0; i < staged.size(); ++i) {
      staged.at(i) = storage::stage_output(job, i, access, "run", {});
      storage::write_text(*staged.at(i).file, "new");
      staged.at(i).file->finish();
    }
  }

  void wake() const { storage::commit_all(staged); }

  test::TempDir media;
  Access access{media.path()};
  config::Job job{.input = {.url = "in"},
                  .outputs = {{.url = "a", .overwrite = GetParam()}, {.url = "b", .overwrite = GetParam()}}};
  std::array<storage::StagedOutput, 2> staged;
};

TEST_P(Takeover, AWorkerThatWakesInTheMiddleOfItCommitsTheRest) {
  config::Job first = job;
  first.outputs.pop_back();
  package::commit_staged_outputs(first, access, "run");
  wake();
  staged = {};
  EXPECT_EQ(test::list_files(media.path()), (Names{"a", "b"}));
  EXPECT_EQ(test::read_file(media / "a") + test::read_file(media / "b"), "newnew");
}

TEST_P(Takeover, AWorkerThatWakesLongAfterUndoesNothing) {
  package::commit_staged_outputs(job, access, "run");
  package::remove_staged_outputs(job, access, "run");
  std::filesystem::rename(media / "b", media / "moved");
  test::write_file(media / "b", "later");
  EXPECT_THROW(wake(), Error);
  staged = {};
  EXPECT_EQ(test::list_files(media.path()), (Names{"a", "b", "moved"}));
  EXPECT_EQ(test::read_file(media / "a") + test::read_file(media / "b"), "newlater");
}

INSTANTIATE_TEST_SUITE_P(Overwriting, Takeover, testing::Bool());

}  // namespace
}  // namespace stretchd::pipeline
