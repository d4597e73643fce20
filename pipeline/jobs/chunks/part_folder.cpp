#include "pipeline/jobs/chunks/part_folder.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <cerrno>
#include <filesystem>
#include <memory>
#include <set>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline {
namespace {

constexpr mode_t kFileMode = 0666;
constexpr mode_t kFolderMode = 0777;
/// A worker that was given up for dead may be adding a file while the folder is emptied.
constexpr int kMaxSweeps = 3;

std::string single_name(std::string name) {
  std::erase(name, '/');
  return name;
}

}  // namespace

std::string PartFolder::place_for(const config::Output& output, const Access& access) {
  std::filesystem::path folder = std::filesystem::path(output.url).parent_path();
  while (folder.has_relative_path() && !resolve_path(access, folder.native(), "write").status) {
    folder = folder.parent_path();
  }
  return folder.empty() ? "." : folder.native();
}

PartFolder::PartFolder(const Access& access, const ChunkPlan& cut)
    : name_(single_name(fmt::format("{}{}.chunks", kTemporaryPrefix, cut.job_id))), path_(cut.folder + '/' + name_) {
  ResolvedPath place = resolve_path(access, cut.folder, "write");
  if (place.status && S_ISDIR(place.status->st_mode)) parent_ = std::move(place.folder);
}

void PartFolder::fail(std::string_view verb) const { throw file_error(errno, verb, path_); }

FileDescriptor PartFolder::enter() const {
  return FileDescriptor(::openat(parent_.get(), name_.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

void PartFolder::prepare(const ChunkPlan& cut) const {
  if (!parent_) throw RestartRequest{"the folder for its chunks was removed"};
  if (::mkdirat(parent_.get(), name_.c_str(), kFolderMode) != 0) {
    if (errno != EEXIST) fail("write");
    return erase_all_but(cut.parts);
  }
  const FileDescriptor parent(::openat(parent_.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (parent) ::fsync(parent.get());
}

void PartFolder::remove() const {
  for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
    erase_all_but({});
    if (!parent_ || ::unlinkat(parent_.get(), name_.c_str(), AT_REMOVEDIR) == 0 || errno == ENOENT) return;
  }
  fail("remove");
}

void PartFolder::erase_all_but(const std::vector<Part>& kept) const {
  std::set<std::string> names{".", ".."};
  for (const Part& part : kept) {
    if (part.file) names.insert(part.file->name);
  }
  FileDescriptor folder = enter();
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(folder ? ::fdopendir(folder.get()) : nullptr, &::closedir);
  if (!listing) return;
  const int fd = folder.release();
  while (const dirent* entry = ::readdir(listing.get())) {
    if (!names.contains(entry->d_name)) ::unlinkat(fd, entry->d_name, 0);
  }
}

FileDescriptor PartFolder::create(const std::string& name) const {
  const FileDescriptor folder = enter();
  if (!folder && (!parent_ || errno == ENOENT)) throw RestartRequest{"its chunks were removed"};
  if (!folder) fail("write");
  FileDescriptor file(::openat(folder.get(), name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, kFileMode));
  if (!file) fail("write");
  return file;
}

void PartFolder::sync(const FileDescriptor& file) const {
  if (::fsync(file.get()) != 0 && errno != EINVAL) fail("write");
  if (const FileDescriptor folder = enter()) ::fsync(folder.get());
}

FileDescriptor PartFolder::open(const PartFile& file) const {
  FileDescriptor opened(
      ::openat(enter().get(), single_name(file.name).c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  struct stat status {};
  if (!opened || ::fstat(opened.get(), &status) != 0 || status.st_size != file.bytes) return {};
  return opened;
}

void PartFolder::erase(const std::string& name) const { ::unlinkat(enter().get(), single_name(name).c_str(), 0); }

}  // namespace stretchd::pipeline
