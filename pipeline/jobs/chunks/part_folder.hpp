#pragma once

#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::pipeline {

/// The folder of a job's parts. It has a temporary's name, so no listing shows it and no path reaches it.
/// Only the scheduler makes and removes it: a worker that outlives its job then has nowhere to leave anything.
class PartFolder {
 public:
  /// The deepest folder on the way to `output` that exists, for Cut::folder. That volume is the one meant to be filled.
  [[nodiscard]] static std::string place_for(const config::Output& output, const Access& access);

  /// Throws Error.
  PartFolder(const Access& access, const ChunkPlan& cut);

  // For the scheduler.
  /// Makes it if it is missing, and removes the files that no part of `cut` names. Throws Error.
  void prepare(const ChunkPlan& cut) const;
  /// With all that it holds. Throws Error.
  void remove() const;

  // For the steps.
  /// Throws Error, or RestartRequest if the folder is gone.
  [[nodiscard]] FileDescriptor create(const std::string& name) const;
  /// Waits until a new file and its name are on the disk. Throws Error.
  void sync(const FileDescriptor& file) const;
  /// No descriptor if the file is missing, or has another size.
  [[nodiscard]] FileDescriptor open(const PartFile& file) const;
  void erase(const std::string& name) const;
  /// Throws the Error for `errno`.
  [[noreturn]] void fail(std::string_view verb) const;

 private:
  [[nodiscard]] FileDescriptor enter() const;
  void erase_all_but(const std::vector<Part>& kept) const;

  FileDescriptor parent_;
  std::string name_;
  std::string path_;
};

}  // namespace stretchd::pipeline
