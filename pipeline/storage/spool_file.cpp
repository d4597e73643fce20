#include "pipeline/storage/spool_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>

#include <cerrno>
#include <cstdlib>
#include <string>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {

FileDescriptor create_spool_file(const Access& access) {
  const char* chosen = std::getenv("TMPDIR");
  // The default is not /tmp, which is often a small file system in memory.
  const std::string folder = access.media_root.value_or(chosen != nullptr && *chosen != 0 ? chosen : "/var/tmp");
  int fd = ::open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (fd < 0) {
    std::string path = fmt::format("{}/{}spool-XXXXXX", folder, kTemporaryPrefix);
    fd = ::mkostemp(path.data(), O_CLOEXEC);
    if (fd >= 0) ::unlink(path.c_str());
  }
  if (fd < 0 && (errno == EROFS || errno == EACCES || errno == EPERM || errno == ENOENT)) {
    fd = ::memfd_create("spool", MFD_CLOEXEC);
  }
  if (fd < 0) throw file_error(errno, "write", folder);
  return FileDescriptor(fd);
}

}  // namespace stretchd::pipeline::storage
