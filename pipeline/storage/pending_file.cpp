#include "pipeline/storage/pending_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/sendfile.h>

#include <cerrno>
#include <cstdio>
#include <random>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr mode_t kFileMode = 0666;
constexpr mode_t kFolderMode = 0777;

std::string hidden_name(std::string_view tag, std::string_view extension) {
  std::string name = fmt::format("{}{}{}", kTemporaryPrefix, tag, extension);
  std::erase(name, '/');
  return name;
}
std::string temporary_name(std::string_view tag) { return hidden_name(tag, ".part"); }
/// A second name for the file being replaced, kept until the replacement is final.
std::string backup_name(std::string_view tag) { return hidden_name(tag, ".old"); }

std::string random_tag() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

std::string proc_path(const FileDescriptor& file) { return fmt::format("/proc/self/fd/{}", file.get()); }

void sync_folder(const FileDescriptor& folder) {
  const FileDescriptor readable(::openat(folder.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (readable) ::fsync(readable.get());
}

/// Returns 0 or an error number.
int rename_in(const FileDescriptor& folder, const std::string& from, const std::string& to, bool overwrite) {
  const int fd = folder.get();
  if (!overwrite) {
    if (::renameat2(fd, from.c_str(), fd, to.c_str(), RENAME_NOREPLACE) == 0) return 0;
    if (errno != EINVAL && errno != ENOSYS) return errno;
    // NFS has no such rename, but has links. A file system with neither leaves only looking first.
    if (::linkat(fd, from.c_str(), fd, to.c_str(), 0) == 0) {
      ::unlinkat(fd, from.c_str(), 0);
      return 0;
    }
    if (struct stat status{}; ::fstatat(fd, to.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) return EEXIST;
  }
  return ::renameat(fd, from.c_str(), fd, to.c_str()) == 0 ? 0 : errno;
}

bool is_gone(const FileDescriptor& folder, const std::string& name) {
  struct stat status {};
  return ::fstatat(folder.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
}

Error rename_error(int error_number, std::string_view path) {
  return error_number == EEXIST ? output_exists_error(path) : file_error(error_number, "write", path);
}

}  // namespace

struct PendingFile::State {
  enum class Phase { unnamed, staged, committed, reverted };
  struct MadeFolder {
    FileDescriptor parent;
    std::string name;
  };

  Access access;
  std::string path;
  PendingOptions options;
  ResolvedPath place;
  FileDescriptor file;
  std::vector<MadeFolder> made_folders;
  Phase phase = Phase::unnamed;
  bool durable = false;
  bool replaced = false;
  bool has_backup = false;
  bool taken_over = false;

  ~State() {
    if (phase == Phase::staged) ::unlinkat(place.folder.get(), temporary_name(options.tag).c_str(), 0);
    if (has_backup) ::unlinkat(place.folder.get(), backup_name(options.tag).c_str(), 0);
    if (phase == Phase::committed) return;
    for (auto made = made_folders.rbegin(); made != made_folders.rend(); ++made) {
      ::unlinkat(made->parent.get(), made->name.c_str(), AT_REMOVEDIR);
    }
  }

  [[noreturn]] void fail() const { throw file_error(errno, "write", path); }

  [[nodiscard]] bool has_its_name() const {
    struct stat named {};
    struct stat own {};
    return ::fstatat(place.folder.get(), place.name.c_str(), &named, AT_SYMLINK_NOFOLLOW) == 0 &&
           ::fstat(file.get(), &own) == 0 && named.st_ino == own.st_ino;
  }

  /// Leaves `place` at the file's own folder. Each new folder is entered by a new walk, with all its checks.
  void make_folders() {
    for (;;) {
      place = resolve_new_file(access, path, options.overwrite);
      if (place.missing_folders.empty()) return;
      const std::string& name = place.missing_folders.front();
      if (::mkdirat(place.folder.get(), name.c_str(), kFolderMode) == 0) {
        made_folders.push_back({std::move(place.folder), name});
      } else if (errno != EEXIST) {
        fail();
      }
    }
  }

  void create_named() {
    const std::string name = temporary_name(options.tag);
    FileDescriptor named(::openat(place.folder.get(), name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, kFileMode));
    if (!named) fail();
    file = std::move(named);
    phase = Phase::staged;
  }

  /// For where an unnamed file cannot be linked: across mounts, or across folders under the first Landlock.
  void copy_to_named() {
    const FileDescriptor unnamed = std::move(file);
    create_named();
    off_t offset = 0;
    for (ssize_t copied = 1; copied != 0;) {
      copied = ::sendfile(file.get(), unnamed.get(), &offset, 1 << 30);
      if (copied < 0 && errno != EINTR) fail();
    }
    if (durable && ::fsync(file.get()) != 0) fail();
  }
};

PendingFile::PendingFile(const Access& access, std::string_view path, PendingOptions options)
    : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.access = access;
  s.path = path;
  s.options = std::move(options);
  if (s.options.tag.empty()) s.options.tag = random_tag();
  s.place = resolve_new_file(access, path, s.options.overwrite);
  if (s.options.allow_unnamed) {
    s.file = FileDescriptor(::openat(s.place.folder.get(), ".", O_TMPFILE | O_RDWR | O_CLOEXEC, kFileMode));
    if (s.file && ::access(proc_path(s.file).c_str(), F_OK) == 0) return;
  }
  s.make_folders();
  s.create_named();
}

PendingFile::~PendingFile() = default;

int PendingFile::fd() const { return state_->file.get(); }

void PendingFile::write(std::span<const char> bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) state_->fail();
    if (written > 0) bytes = bytes.subspan(written);
  }
}

void PendingFile::sync() {
  if (::fsync(fd()) != 0 && errno != EINVAL) state_->fail();
  state_->durable = true;
}

void PendingFile::stage() {
  State& s = *state_;
  if (s.phase == State::Phase::unnamed) {
    s.make_folders();
    const std::string name = temporary_name(s.options.tag);
    if (::linkat(AT_FDCWD, proc_path(s.file).c_str(), s.place.folder.get(), name.c_str(), AT_SYMLINK_FOLLOW) == 0) {
      s.phase = State::Phase::staged;
    } else {
      s.copy_to_named();
    }
  }
  // A private file stays private when it is replaced.
  if (s.place.status) ::fchmod(fd(), s.place.status->st_mode & 0777U);
}

bool PendingFile::commit() {
  stage();
  State& s = *state_;
  const int folder = s.place.folder.get();
  if (s.options.overwrite) {
    struct stat old {};
    s.replaced = ::fstatat(folder, s.place.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) == 0;
    s.has_backup =
        s.replaced && ::linkat(folder, s.place.name.c_str(), folder, backup_name(s.options.tag).c_str(), 0) == 0;
  }
  const int error = rename_in(s.place.folder, temporary_name(s.options.tag), s.place.name, s.options.overwrite);
  s.taken_over = error != 0 && is_gone(s.place.folder, temporary_name(s.options.tag));
  if (error != 0 && !(s.taken_over && s.has_its_name())) throw rename_error(error, s.path);
  s.phase = State::Phase::committed;
  if (s.durable) {
    sync_folder(s.place.folder);
    for (const State::MadeFolder& made : s.made_folders) sync_folder(made.parent);
  }
  return s.replaced;
}

bool PendingFile::taken_over() const { return state_->taken_over; }

void PendingFile::revert() noexcept {
  State& s = *state_;
  if (s.phase != State::Phase::committed || !s.has_its_name()) return;
  if (s.has_backup) {
    rename_in(s.place.folder, backup_name(s.options.tag), s.place.name, true);
    s.has_backup = false;
  } else if (!s.replaced) {
    ::unlinkat(s.place.folder.get(), s.place.name.c_str(), 0);
  }
  s.phase = State::Phase::reverted;
}

bool has_pending(const Access& access, std::string_view path, std::string_view tag) {
  const ResolvedPath place = resolve_new_file(access, path, true);
  return place.missing_folders.empty() && ::faccessat(place.folder.get(), temporary_name(tag).c_str(), F_OK, 0) == 0;
}

void commit_pending(const Access& access, std::string_view path, const PendingOptions& options) {
  if (!has_pending(access, path, options.tag)) return;
  const ResolvedPath place = resolve_new_file(access, path, true);
  const std::string name = temporary_name(options.tag);
  const int error = rename_in(place.folder, name, place.name, options.overwrite);
  if (error != 0 && !is_gone(place.folder, name)) throw rename_error(error, path);  // Its process may have woken.
  sync_folder(place.folder);
}

void remove_pending(const Access& access, std::string_view path, std::string_view tag) noexcept {
  try {
    const ResolvedPath place = resolve_path(access, path, "write");
    ::unlinkat(place.folder.get(), temporary_name(tag).c_str(), 0);
    ::unlinkat(place.folder.get(), backup_name(tag).c_str(), 0);
  } catch (const std::exception&) {
    // No file can have been made where the path does not lead.
  }
}

}  // namespace stretchd::pipeline::storage
