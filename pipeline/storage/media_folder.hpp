#pragma once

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

/// Lists the entries of the folder at `path` that `open_media` would accept, sorted by name.
[[nodiscard]] std::vector<FileInfo> list_media(const Access& access, std::string_view path);

}  // namespace stretchd::pipeline::storage
