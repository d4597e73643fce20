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

std::vector<FileInfo> list_media(const Access& access, std::string_view path) {
  OpenedMedia opened = open_media(access, path);
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::fdopendir(opened.file.get()), &::closedir);
  if (!folder) throw file_error(errno, "list", path);
  std::ignore = opened.file.release();

  std::vector<FileInfo> entries;
  while (const dirent* each = ::readdir(folder.get())) {
    const std::string_view name = each->d_name;
    if (name == "." || name == "..") continue;
    if (auto entry = reachable_entry(access, path, name)) entries.push_back(std::move(*entry));
  }
  std::ranges::sort(entries, {}, &FileInfo::name);
  return entries;
}

}  // namespace stretchd::pipeline::storage
