#include "service/workers/media_mount.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <system_error>

namespace stretchd::service::workers {

bool is_mount_point(const std::string& folder) {
  struct statx own {};
  if (::statx(AT_FDCWD, folder.c_str(), 0, 0, &own) != 0) return false;
  if ((own.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT) != 0) return (own.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
  struct statx parent {};  // Kernels before 5.8 do not say.
  return ::statx(AT_FDCWD, (folder + "/..").c_str(), 0, 0, &parent) == 0 &&
         (parent.stx_dev_major != own.stx_dev_major || parent.stx_dev_minor != own.stx_dev_minor);
}

std::string media_folder_problem(const std::string& folder, bool was_mount_point) {
  // Unlike stat, this is not answered from a network file system's cache.
  if (struct statvfs disk{}; ::statvfs(folder.c_str(), &disk) != 0 && errno != ENOSYS) {
    return fmt::format("The media folder cannot be reached: {}. Check that it is mounted.",
                       std::generic_category().message(errno));
  }
  if (!was_mount_point || is_mount_point(folder)) return {};
  return "The media folder's volume has been unmounted. Mount it again, or restart to use the folder beneath it.";
}

}  // namespace stretchd::service::workers
