#include "pipeline/storage/media_folder.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <memory>

#include "config/spelling.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {
namespace {

bool is_file_or_folder(const struct stat& status) { return S_ISREG(status.st_mode) || S_ISDIR(status.st_mode); }

FileInfo entry_of(std::string_view name, const struct stat& status) {
  return {std::string(name), S_ISDIR(status.st_mode), FileIdentity::of(status)};
}

std::optional<FileInfo> reachable_entry(const Access& access, std::string_view folder, std::string_view name) {
  try {
    const std::string path = fmt::format("{}/{}", folder.empty() ? "." : folder, name);
    const ResolvedPath resolved = resolve_path(access, path, "read");
    if (resolved.status && is_file_or_folder(*resolved.status)) return entry_of(name, *resolved.status);
  } catch (const Error&) {
    // What cannot be opened is not listed.
  }
  return std::nullopt;
}

}  // namespace

OpenedMedia open_media(const Access& access, std::string_view path) {
  const ResolvedPath resolved = resolve_path(access, path, "read");
  if (!resolved.status) throw file_error(ENOENT, "read", path);
  const auto refuse_special = [&](const struct stat& status) {
    if (is_file_or_folder(status)) return;
    throw Error(kNotAFile, fmt::format("{} is a pipe, socket or device. Name a regular file.", config::quote(path)));
  };
  refuse_special(*resolved.status);
  // The file may have been replaced by a FIFO since the check above, hence O_NONBLOCK and the second check.
  FileDescriptor file(::openat(resolved.folder.get(), resolved.name.c_str(),
                               O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
  struct stat status {};
  if (!file || ::fstat(file.get(), &status) != 0) throw file_error(errno, "read", path);
  refuse_special(status);
  while (path.ends_with('/')) path.remove_suffix(1);
  return {std::move(file), entry_of(path.substr(path.rfind('/') + 1), status)};
}

MediaFolder::MediaFolder(const Access& access, std::string_view path)
    : access_(access), path_(path), folder_(open_media(access, path)) {
  for (const std::string& each : access.private_paths) {
    if (struct stat status{}; ::stat(each.c_str(), &status) == 0) private_files_.push_back(FileIdentity::of(status));
  }
}

std::vector<std::string> MediaFolder::names() const {
  FileDescriptor own(::openat(folder_.file.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(own ? ::fdopendir(own.get()) : nullptr, &::closedir);
  if (!listing) throw file_error(errno, "list", path_);
  std::ignore = own.release();
  std::vector<std::string> names;
  while (const dirent* each = ::readdir(listing.get())) {
    const std::string_view name = each->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  std::ranges::sort(names);
  return names;
}

std::optional<FileInfo> MediaFolder::describe(const std::string& name) const {
  struct stat status {};
  if (access_.media_root && name.starts_with(kTemporaryPrefix)) return std::nullopt;
  if (::fstatat(folder_.file.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) return std::nullopt;
  if (S_ISLNK(status.st_mode)) return reachable_entry(access_, path_, name);
  const bool is_private = std::ranges::any_of(private_files_, [&](const FileIdentity& each) {
    return each.device == status.st_dev && each.inode == status.st_ino;
  });
  return is_file_or_folder(status) && !is_private ? std::optional(entry_of(name, status)) : std::nullopt;
}

std::vector<FileInfo> list_media(const Access& access, std::string_view path) {
  const MediaFolder folder(access, path);
  std::vector<FileInfo> entries;
  for (const std::string& name : folder.names()) {
    if (std::optional<FileInfo> entry = folder.describe(name)) entries.push_back(std::move(*entry));
  }
  return entries;
}

}  // namespace stretchd::pipeline::storage
