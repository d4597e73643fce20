#pragma once

#include <filesystem>
#include <set>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"

namespace stretchd::service::jobs {

/// Removes what killed processes have left in the media folder, once and in the background. Other daemons and `convert`
/// may be at work there too, so it takes only what is known to be dead:
///
/// - the uploads that the last daemon's journal lists, with the empty folders that they made;
/// - the temporary files of this daemon's abandoned jobs;
/// - a file with a random tag, if it is a backup from before the start, or has not been written for a day.
class Sweeper {
 public:
  /// `abandoned_jobs` is store::Store::abandoned_jobs.
  Sweeper(pipeline::Access access, std::filesystem::path journal, std::set<std::string> abandoned_jobs);
  /// Tells the sweep to stop. It does not wait, because the sweep may be stuck on a hung mount.
  ~Sweeper() { stop_.request_stop(); }

  /// An upload's entry in the journal, which must outlive its PendingFile.
  class UploadEntry {
   public:
    /// Throws the errors of `resolve_path`.
    UploadEntry(const Sweeper& sweeper, const std::string& path);
    UploadEntry(const UploadEntry&) = delete;
    UploadEntry& operator=(const UploadEntry&) = delete;
    ~UploadEntry();

    /// For PendingOptions::tag.
    [[nodiscard]] std::string tag() const { return link_.stem(); }

   private:
    std::filesystem::path link_;
  };

 private:
  pipeline::Access access_;
  /// A folder of symbolic links, which take one system call and no space. Each is called TAG.MISSING_FOLDERS, and its
  /// target is the upload's path.
  std::filesystem::path journal_;
  std::stop_source stop_;
};

}  // namespace stretchd::service::jobs
