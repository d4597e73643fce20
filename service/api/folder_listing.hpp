#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "config/json.hpp"
#include "pipeline/storage/media_folder.hpp"

namespace stretchd::service::api {

/// Lists media folders a page at a time. It keeps the sorted names of the last few folders for as long as those do not
/// change, so that all pages together cost about as much as one reading of the folder. Thread-safe.
class FolderListing {
 public:
  explicit FolderListing(const pipeline::Access& access) : access_(access) {}

  /// `{path, entries, next_cursor}`, with up to `limit` entries whose names sort after `cursor`. Throws Error.
  [[nodiscard]] config::Json page(const std::string& path, const std::string& cursor, std::size_t limit);

 private:
  using Names = std::shared_ptr<const std::vector<std::string>>;

  [[nodiscard]] Names recall(const pipeline::storage::FileIdentity& folder);
  void remember(const pipeline::storage::FileIdentity& folder, Names names);

  const pipeline::Access& access_;
  std::mutex mutex_;
  std::deque<std::pair<pipeline::storage::FileIdentity, Names>> recent_;  ///< The newest is first.
};

}  // namespace stretchd::service::api
