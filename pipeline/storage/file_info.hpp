#pragma once

#include <cstdint>
#include <string>

struct stat;

namespace stretchd::pipeline::storage {

/// Identifies one version of a file. Compare two of these to find out whether a file has changed.
struct FileIdentity {
  std::int64_t size_bytes = 0;
  // Both count from the Unix epoch.
  std::int64_t modified_ns = 0;  ///< The last write. `cp -p` and rsync set this back.
  std::int64_t changed_ns = 0;   ///< The last change of any kind, which cannot be set back.
  // These two differ between machines that mount the same volume.
  std::uint64_t device = 0;
  std::uint64_t inode = 0;

  [[nodiscard]] static FileIdentity of(const struct stat& status);
  /// The part that is the same on every machine, as text. Stored chunk plans hold it, so its format is fixed.
  [[nodiscard]] std::string version() const;

  friend bool operator==(const FileIdentity&, const FileIdentity&) = default;
};

struct FileInfo {
  std::string name;
  bool is_folder = false;
  FileIdentity identity;  ///< A folder's size is 0.
};

}  // namespace stretchd::pipeline::storage
