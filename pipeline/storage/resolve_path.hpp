#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::pipeline::storage {

/// The prefix of every temporary file's name. Under a media root, no component of a path may start with it.
inline constexpr std::string_view kTemporaryPrefix = ".stretchd-";

/// Where a path leads, with every symbolic link followed. Use it only with calls that follow no further link.
struct ResolvedPath {
  FileDescriptor folder;                     ///< The deepest folder on the way that exists, opened with O_PATH.
  std::vector<std::string> missing_folders;  ///< The folders between `folder` and `name`, which do not exist yet.
  std::string name;                          ///< "." if the path names a folder.
  std::optional<struct stat> status;         ///< Absent if nothing is there.
};

/// Resolves `path` one component at a time, opening each relative to the last with O_NOFOLLOW. A concurrent change to
/// the file system therefore cannot lead it out of the media root or into a private path. Symbolic links that stay
/// inside the root are followed. Throws kPathNotAllowed, kInvalidUrl or the `file_error` for `verb`.
[[nodiscard]] ResolvedPath resolve_path(const Access& access, std::string_view path, std::string_view verb);

/// The same for a file to be written. Also throws kNotAFile and, unless `overwrite`, kOutputExists.
[[nodiscard]] ResolvedPath resolve_new_file(const Access& access, std::string_view path, bool overwrite);

[[nodiscard]] inline bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/// Whether two paths lead to one file, or would once it is made.
[[nodiscard]] bool same_target(const ResolvedPath& a, const ResolvedPath& b);

/// Whether `file` would take the name of a folder that must be made for `other`.
[[nodiscard]] bool blocks_parent_folder(const ResolvedPath& file, const ResolvedPath& other);

}  // namespace stretchd::pipeline::storage
