#include "pipeline/storage/errors.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "config/spelling.hpp"

namespace stretchd::pipeline::storage {

Error file_error(int error_number, std::string_view verb, std::string_view path) {
  const auto error = [&](const ErrorKind& kind, std::string_view advice) {
    const std::string reason = std::generic_category().message(error_number);
    return Error(kind, fmt::format("Cannot {} {}: {}.{}", verb, config::quote(path), reason, advice));
  };
  switch (error_number) {
    case ENOSPC:
    case EDQUOT: return error(kDiskFull, " The disk is full: free some space, or write elsewhere.");
    case EFBIG: return error(kDiskFull, " The file system, or a limit on file size, allows no more.");
    case EACCES:
    case EPERM:
    case EROFS: return error(kPermissionDenied, fmt::format(" Give user {} the right to {} there.", ::geteuid(), verb));
    case ENOENT: return error(kFileNotFound, "");
    case ENOTDIR: return error(kNotAFile, " A part of the path is a file, not a folder.");
    case EISDIR: return error(kNotAFile, " Name a file.");
    case ENAMETOOLONG:
    case EILSEQ:
    case ELOOP: return error(kInvalidUrl, "");
    case EMFILE:
    case ENFILE:
    case ENOMEM: return error(kOutOfResources, " Raise the limit on open files or memory, or run less at once.");
    case EPIPE:
    case ECONNRESET: return error(kOutputClosed, " Its reader went away.");
    default: return error(kIoError, "");
  }
}

Error output_exists_error(std::string_view path) {
  return {kOutputExists,
          fmt::format(R"({} exists. Choose another name, or replace it with "overwrite": true (--overwrite).)",
                      config::quote(path))};
}

}  // namespace stretchd::pipeline::storage
