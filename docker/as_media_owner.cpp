// as-media-owner /PATH/OF/COMMAND [ARGUMENT...]
//
// Runs the command with the owner of /media as its effective user, and that folder's group as its group. It is the
// image's one set-user-ID file, and only the image's own user may run it. It never grants the host's root user or
// group. Where it has no privilege, as under no-new-privileges, the command runs as the caller.
//
// The real user stays the caller's, so that an init process of that user can still signal the command.
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>

namespace {

constexpr int kExitCannotRun = 126;

/// Rootless Docker and Podman map the container's root to the ordinary user who runs them.
bool zero_is_ordinary(const char* id_map) {
  std::ifstream ranges(id_map);
  for (unsigned long inside = 0, outside = 0, count = 0; ranges >> inside >> outside >> count;) {
    if (inside == 0) return outside != 0;
  }
  return false;
}

bool become(uid_t user, gid_t group) {
  return ::setresgid(group, group, group) == 0 && ::setresuid(::getuid(), user, user) == 0;
}

}  // namespace

int main(int argc, char** argv) {
  uid_t user = ::getuid();
  gid_t group = ::getgid();
  if (struct stat media{}; ::lstat("/media", &media) == 0) {
    if (media.st_uid != 0 || zero_is_ordinary("/proc/self/uid_map")) user = media.st_uid;
    if (media.st_gid != 0 || zero_is_ordinary("/proc/self/gid_map")) group = media.st_gid;
  }
  if (argc < 2) {
    std::fputs("Usage: as-media-owner /PATH/OF/COMMAND [ARGUMENT...]\n", stderr);
    return kExitCannotRun;
  }
  if (become(user, group) || become(::getuid(), ::getgid())) ::execv(argv[1], argv + 1);
  std::perror("as-media-owner");
  return kExitCannotRun;
}
