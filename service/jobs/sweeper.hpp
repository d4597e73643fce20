#pragma once

#include <set>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"

namespace stretchd::service::jobs {

/// Removes the hidden files that killed processes have left anywhere in the media folder. It walks the folder once, in
/// the background. Other daemons and `convert` may be at work there too, so it takes only what is known to be dead:
///
/// - the uploads of this data folder's earlier daemons, with the empty folders that they made;
/// - the temporary files of this daemon's abandoned jobs;
/// - a file with a random tag, if it is a backup from before the start, or has not been written for a day.
class Sweeper {
 public:
  /// `owner` is store::DataFolder::identity, and `abandoned_jobs` is store::Store::abandoned_jobs.
  Sweeper(const pipeline::Access& access, const std::string& owner, std::set<std::string> abandoned_jobs);
  /// Tells the walk to stop. It does not wait, because the walk may be stuck on a hung mount.
  ~Sweeper() { stop_.request_stop(); }

  /// A new PendingOptions::tag for an upload that has to make this many folders.
  [[nodiscard]] std::string upload_tag(std::size_t missing_folders) const;

 private:
  std::string current_uploads_;  ///< How the tags of this daemon's uploads begin.
  std::stop_source stop_;
};

}  // namespace stretchd::service::jobs
