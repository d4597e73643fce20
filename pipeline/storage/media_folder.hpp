#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/descriptor.hpp"
#include "pipeline/storage/file_info.hpp"

/// Reading files under an Access. A path here is always a path, never a URL or `-`, and is not percent-decoded.
namespace stretchd::pipeline::storage {

struct OpenedMedia {
  FileDescriptor file;  ///< Open for reading.
  FileInfo entry;
};

/// Opens a regular file or a folder; "" is the media folder itself. Throws kPathNotAllowed, kFileNotFound, kNotAFile
/// or any error of `file_error`.
[[nodiscard]] OpenedMedia open_media(const Access& access, std::string_view path);

/// A folder that is open for listing. Reading its names is cheap, and describing an entry costs a system call.
class MediaFolder {
 public:
  /// Throws as `open_media` does. `access` must outlive the object.
  MediaFolder(const Access& access, std::string_view path);

  /// It changes when an entry is added, removed or renamed.
  [[nodiscard]] const FileIdentity& identity() const { return folder_.entry.identity; }
  /// Sorted. Throws Error.
  [[nodiscard]] std::vector<std::string> names() const;
  /// Absent unless `open_media` would accept the entry.
  [[nodiscard]] std::optional<FileInfo> describe(const std::string& name) const;

 private:
  const Access& access_;
  std::string path_;
  OpenedMedia folder_;
  std::vector<FileIdentity> private_files_;
};

/// Lists the entries of the folder at `path` that `open_media` would accept, sorted by name.
[[nodiscard]] std::vector<FileInfo> list_media(const Access& access, std::string_view path);

}  // namespace stretchd::pipeline::storage
