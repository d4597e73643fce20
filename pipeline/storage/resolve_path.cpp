#include "pipeline/storage/resolve_path.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdlib>

#include "config/spelling.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr int kMaxLinks = 40;
constexpr std::size_t kMaxDepth = 256;

// openat2's RESOLVE_BENEATH would do this in one call, but it cannot keep a path out of a folder inside the root,
// refuses absolute links that stay inside, and is missing from older kernels and some containers.
class PathWalker {
 public:
  PathWalker(const Access& access, std::string_view path, std::string_view verb)
      : access_(access), path_(path), verb_(verb) {
    for (const std::string& each : access.private_paths) {
      struct stat status {};
      if (::stat(each.c_str(), &status) == 0) private_files_.push_back(status);
    }
  }

  ResolvedPath run() && {
    if (path_.find('\0') != std::string_view::npos) throw Error(kInvalidUrl, "A path cannot hold a zero byte.");
    if (path_.size() >= PATH_MAX) fail(ENAMETOOLONG);
    if (path_.starts_with('/') && access_.media_root) refuse("is absolute. Give a path relative to the media folder");
    start_at(path_.starts_with('/') ? "/" : access_.media_root.value_or("."));
    queue(path_);
    while (!components_.empty()) {
      const std::string name = std::move(components_.back());
      components_.pop_back();
      step(name);
    }
    if (result_.name.empty()) end_at_folder();
    result_.folder = std::move(folders_.back());
    return std::move(result_);
  }

 private:
  [[noreturn]] void fail(int error_number) const { throw file_error(error_number, verb_, path_); }
  [[noreturn]] void refuse(std::string_view why) const {
    throw Error(kPathNotAllowed, fmt::format("{} {} (--media).", config::quote(path_), why));
  }

  void start_at(const std::string& folder) {
    FileDescriptor opened(::open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!opened) fail(errno);
    folders_.clear();
    folders_.push_back(std::move(opened));
  }

  /// Queues the components of `path` ahead of those that are still to be walked.
  void queue(std::string_view path) {
    for (;;) {
      const std::size_t slash = path.rfind('/');
      components_.emplace_back(path.substr(slash + 1));
      if (slash == std::string_view::npos) return;
      path = path.substr(0, slash);
    }
  }

  void step(const std::string& name) {
    if (name.empty() || name == ".") return;
    if (name == "..") return go_up();
    if (name.size() > NAME_MAX || folders_.size() + result_.missing_folders.size() > kMaxDepth) fail(ENAMETOOLONG);
    if (access_.media_root && name.starts_with(kTemporaryPrefix)) {
      refuse("is a name kept for temporaries in the media folder");
    }
    if (!result_.missing_folders.empty()) return record_missing(name);

    FileDescriptor entry(::openat(folders_.back().get(), name.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
    if (!entry && errno == ENOENT) return record_missing(name);
    struct stat status {};
    if (!entry || ::fstat(entry.get(), &status) != 0) fail(errno);
    if (std::ranges::any_of(private_files_, [&](const struct stat& each) { return same_file(each, status); })) {
      refuse("belongs to the daemon, and is no part of the media folder");
    }
    if (S_ISLNK(status.st_mode)) return follow(entry);
    if (S_ISDIR(status.st_mode)) return folders_.push_back(std::move(entry));
    if (!components_.empty()) fail(ENOTDIR);
    result_.name = name;
    result_.status = status;
  }

  void record_missing(const std::string& name) {
    if (components_.empty()) {
      result_.name = name;
    } else {
      result_.missing_folders.push_back(name);
    }
  }

  void go_up() {
    if (!result_.missing_folders.empty()) return result_.missing_folders.pop_back();
    if (folders_.size() > 1) return folders_.pop_back();
    if (access_.media_root) refuse_leaving();
    FileDescriptor parent(::openat(folders_.back().get(), "..", O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!parent) fail(errno);
    folders_.back() = std::move(parent);
  }

  [[noreturn]] void refuse_leaving() const {
    refuse(links_followed_ > 0 ? "leads through a symbolic link out of the media folder"
                               : "leads out of the media folder");
  }

  void follow(const FileDescriptor& link) {
    if (++links_followed_ > kMaxLinks) fail(ELOOP);
    char buffer[PATH_MAX];
    const ssize_t size = ::readlinkat(link.get(), "", buffer, sizeof buffer);
    if (size < 0) fail(errno);
    std::string_view target(buffer, size);
    if (target.starts_with('/') && access_.media_root) {
      target = below_root(target);
      folders_.resize(1);
    } else if (target.starts_with('/')) {
      start_at("/");
    }
    queue(target);
  }

  /// The part of an absolute path that follows the media root. Throws if the path is outside the root.
  [[nodiscard]] std::string_view below_root(std::string_view absolute) const {
    char buffer[PATH_MAX];
    if (::realpath(access_.media_root->c_str(), buffer) == nullptr) fail(errno);
    for (std::string_view root : {std::string_view(buffer), std::string_view(*access_.media_root)}) {
      if (root.ends_with('/')) root.remove_suffix(1);
      if (!absolute.starts_with(root)) continue;
      const std::string_view rest = absolute.substr(root.size());
      if (rest.empty() || rest.starts_with('/')) return rest;
    }
    refuse_leaving();
  }

  void end_at_folder() {
    result_.name.push_back('.');
    if (result_.missing_folders.empty() && ::fstat(folders_.back().get(), &result_.status.emplace()) != 0) fail(errno);
  }

  const Access& access_;
  std::string_view path_;
  std::string_view verb_;
  std::vector<struct stat> private_files_;
  std::vector<std::string> components_;  ///< The path components still to be walked. The next one is at the back.
  std::vector<FileDescriptor> folders_;  ///< The open folders, from the starting one down to the current one.
  int links_followed_ = 0;
  ResolvedPath result_;
};

}  // namespace

ResolvedPath resolve_path(const Access& access, std::string_view path, std::string_view verb) {
  return PathWalker(access, path, verb).run();
}

ResolvedPath resolve_new_file(const Access& access, std::string_view path, bool overwrite) {
  ResolvedPath resolved = resolve_path(access, path, "write");
  if (resolved.name == ".") throw Error(kNotAFile, fmt::format("{} is a folder. Name a file.", config::quote(path)));
  if (resolved.status && !S_ISREG(resolved.status->st_mode)) {
    throw Error(kNotAFile, fmt::format("{} is a pipe, socket or device. Name a regular file.", config::quote(path)));
  }
  if (resolved.status && !overwrite) throw output_exists_error(path);
  return resolved;
}

namespace {

bool same_folder(const ResolvedPath& a, const ResolvedPath& b) {
  struct stat folder_a {};
  struct stat folder_b {};
  return ::fstat(a.folder.get(), &folder_a) == 0 && ::fstat(b.folder.get(), &folder_b) == 0 &&
         same_file(folder_a, folder_b);
}

}  // namespace

bool same_target(const ResolvedPath& a, const ResolvedPath& b) {
  if (a.status && b.status) return same_file(*a.status, *b.status);
  return a.name == b.name && a.missing_folders == b.missing_folders && same_folder(a, b);
}

bool blocks_parent_folder(const ResolvedPath& file, const ResolvedPath& other) {
  const std::vector<std::string>& above = file.missing_folders;
  return other.missing_folders.size() > above.size() && other.missing_folders[above.size()] == file.name &&
         std::equal(above.begin(), above.end(), other.missing_folders.begin()) && same_folder(file, other);
}

}  // namespace stretchd::pipeline::storage
