#pragma once

#include <memory>
#include <optional>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/storage/scratch_folder.hpp"

namespace stretchd::pipeline::jobs::chunks {

/// The hidden folder that holds the files of a job's parts. Only the scheduler creates and removes it, so a worker that
/// outlives its job cannot leave files behind. Any call may throw Error.
class PartFolder {
 public:
  /// The deepest existing folder in the path of `output`, for ChunkPlan::folder. The parts are then stored on the same
  /// volume as the output.
  [[nodiscard]] static std::string parent_for(const config::Output& output, const Access& access);

  PartFolder(const Access& access, const ChunkPlan& plan);

  // The scheduler calls these two.
  /// Creates the folder if it is missing, and removes the files that no part of `plan` refers to.
  [[nodiscard]] std::optional<file::RestartRequest> prepare(const ChunkPlan& plan) const;
  /// Removes the folder and its contents.
  void remove() const { folder_->remove(); }

  /// Opens a new file. Null if the folder is gone.
  [[nodiscard]] std::unique_ptr<storage::ByteStream> create(const std::string& name) const {
    return folder_->write(name);
  }
  /// Null if the file is missing, or does not have the recorded size.
  [[nodiscard]] std::unique_ptr<storage::ByteStream> open(const PartFile& file) const;
  void erase(const std::string& name) const noexcept { folder_->erase(name); }

 private:
  std::unique_ptr<storage::ScratchFolder> folder_;
};

}  // namespace stretchd::pipeline::jobs::chunks
