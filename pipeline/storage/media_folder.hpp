#pragma once

#include <cstdint>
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
/// or what `file_error` gives.
[[nodiscard]] OpenedMedia open_media(const Access& access, std::string_view path);

/// What `open_media` would open in the folder at `path`, sorted by name.
[[nodiscard]] std::vector<FileInfo> list_media(const Access& access, std::string_view path);

}  // namespace stretchd::pipeline::storage
