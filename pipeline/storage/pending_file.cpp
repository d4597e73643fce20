#include "pipeline/storage/pending_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/sendfile.h>

#include <cerrno>
#include <cstdio>
#include <random>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/new_folders.hpp"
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
    // NFS lacks RENAME_NOREPLACE, but has hard links. With neither, all we can do is check before renaming.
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

  Access access;
  std::string path;
  PendingOptions options;
  ResolvedPath resolved;
  FileDescriptor file;
  std::size_t missing_folders = 0;               ///< At the start. Another file of the same job may make them.
  std::vector<FileDescriptor> extended_folders;  ///< Those in which this file has made a folder.
  Phase phase = Phase::unnamed;
  bool durable = false;
  bool replaced = false;
  bool has_backup = false;
  bool taken_over = false;

  ~State() {
    if (phase == Phase::staged) ::unlinkat(resolved.folder.get(), temporary_name(options.tag).c_str(), 0);
    if (has_backup) ::unlinkat(resolved.folder.get(), backup_name(options.tag).c_str(), 0);
    if (phase != Phase::committed) remove_empty_folders(access, path, missing_folders);
  }

  [[noreturn]] void fail() const { throw file_error(errno, "write", path); }

  [[nodiscard]] bool has_final_name() const {
    struct stat named {};
    struct stat own {};
    return ::fstatat(resolved.folder.get(), resolved.name.c_str(), &named, AT_SYMLINK_NOFOLLOW) == 0 &&
           ::fstat(file.get(), &own) == 0 && named.st_ino == own.st_ino;
  }

  /// Creates the missing parent folders, and leaves `resolved` at the file's own folder. The path is resolved again
  /// after each new folder, so that every check applies to it.
  void make_folders() {
    for (;;) {
      resolved = resolve_new_file(access, path, options.overwrite);
      if (resolved.missing_folders.empty()) return;
      const std::string& name = resolved.missing_folders.front();
      if (::mkdirat(resolved.folder.get(), name.c_str(), kFolderMode) == 0) {
        extended_folders.push_back(std::move(resolved.folder));
      } else if (errno != EEXIST) {
        fail();
      }
    }
  }

  [[nodiscard]] bool link_unnamed() {
    make_folders();
    const std::string from = proc_path(file);
    const std::string name = temporary_name(options.tag);
    return ::linkat(AT_FDCWD, from.c_str(), resolved.folder.get(), name.c_str(), AT_SYMLINK_FOLLOW) == 0;
  }

  void create_named() {
    const std::string name = temporary_name(options.tag);
    FileDescriptor named(
        ::openat(resolved.folder.get(), name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, kFileMode));
    if (!named) fail();
    file = std::move(named);
    phase = Phase::staged;
  }

  /// The fallback for an unnamed file that cannot be linked: across mounts, or across folders under Landlock ABI 1.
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
  State& state = *state_;
  state.access = access;
  state.path = path;
  state.options = std::move(options);
  if (state.options.tag.empty()) state.options.tag = random_tag();
  state.resolved = resolve_new_file(access, path, state.options.overwrite);
  state.missing_folders = state.resolved.missing_folders.size();
  if (state.options.allow_unnamed) {
    state.file = FileDescriptor(::openat(state.resolved.folder.get(), ".", O_TMPFILE | O_RDWR | O_CLOEXEC, kFileMode));
    if (state.file && ::access(proc_path(state.file).c_str(), F_OK) == 0) return;
  }
  state.make_folders();
  state.create_named();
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
  State& state = *state_;
  if (state.phase == State::Phase::unnamed) {
    // The second try is for an empty folder that a failed job has removed just now.
    if (state.link_unnamed() || (errno == ENOENT && state.link_unnamed())) {
      state.phase = State::Phase::staged;
    } else {
      state.copy_to_named();
    }
  }
  // A private file stays private when it is replaced.
  if (state.resolved.status) ::fchmod(fd(), state.resolved.status->st_mode & 0777U);
}

bool PendingFile::commit() {
  stage();
  State& state = *state_;
  const int folder = state.resolved.folder.get();
  if (state.options.overwrite) {
    struct stat old {};
    state.replaced = ::fstatat(folder, state.resolved.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) == 0;
    state.has_backup =
        state.replaced && state.options.revertible &&
        ::linkat(folder, state.resolved.name.c_str(), folder, backup_name(state.options.tag).c_str(), 0) == 0;
  }
  const int error =
      rename_in(state.resolved.folder, temporary_name(state.options.tag), state.resolved.name, state.options.overwrite);
  state.taken_over = error != 0 && is_gone(state.resolved.folder, temporary_name(state.options.tag));
  if (error != 0 && !(state.taken_over && state.has_final_name())) throw rename_error(error, state.path);
  state.phase = State::Phase::committed;
  if (state.durable) {
    sync_folder(state.resolved.folder);
    for (const FileDescriptor& extended : state.extended_folders) sync_folder(extended);
  }
  return state.replaced;
}

bool PendingFile::taken_over() const { return state_->taken_over; }

void PendingFile::revert() noexcept {
  State& state = *state_;
  if (state.phase != State::Phase::committed || !state.has_final_name()) return;
  if (state.has_backup) {
    rename_in(state.resolved.folder, backup_name(state.options.tag), state.resolved.name, true);
    state.has_backup = false;
  } else if (!state.replaced) {
    ::unlinkat(state.resolved.folder.get(), state.resolved.name.c_str(), 0);
  }
  state.phase = State::Phase::reverted;
}

bool has_pending(const Access& access, std::string_view path, std::string_view tag) {
  const ResolvedPath resolved = resolve_new_file(access, path, true);
  return resolved.missing_folders.empty() &&
         ::faccessat(resolved.folder.get(), temporary_name(tag).c_str(), F_OK, 0) == 0;
}

void commit_pending(const Access& access, std::string_view path, const PendingOptions& options) {
  if (!has_pending(access, path, options.tag)) return;
  const ResolvedPath resolved = resolve_new_file(access, path, true);
  const std::string name = temporary_name(options.tag);
  const int error = rename_in(resolved.folder, name, resolved.name, options.overwrite);
  // The process that staged the file may have resumed and committed it itself.
  if (error != 0 && !is_gone(resolved.folder, name)) throw rename_error(error, path);
  sync_folder(resolved.folder);
}

void remove_pending(const Access& access, std::string_view path, std::string_view tag) noexcept {
  try {
    const ResolvedPath resolved = resolve_path(access, path, "write");
    ::unlinkat(resolved.folder.get(), temporary_name(tag).c_str(), 0);
    ::unlinkat(resolved.folder.get(), backup_name(tag).c_str(), 0);
  } catch (const std::exception&) {
    // If the path cannot be resolved, no file can have been created there.
  }
}

}  // namespace stretchd::pipeline::storage
