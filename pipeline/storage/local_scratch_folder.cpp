#include "pipeline/storage/local_scratch_folder.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr mode_t kFileMode = 0666;
constexpr mode_t kFolderMode = 0777;
/// A worker that was presumed dead may still be adding a file while the folder is emptied.
constexpr int kMaxRemoveAttempts = 3;

std::string without_slashes(std::string name) {
  std::erase(name, '/');
  return name;
}

/// A new file in a scratch folder. `finish` waits until both its content and its name are on the disk.
class ScratchFile final : public ByteStream {
 public:
  ScratchFile(FileDescriptor folder, FileDescriptor file, std::string path)
      : folder_(std::move(folder)),
        file_(std::move(file)),
        path_(std::move(path)),
        stream_(duplicate_as_stream(file_.get(), path_, {}, false)) {}

  void write(std::span<const Bytes> pieces) override { stream_->write(pieces); }

  void finish() override {
    if (::fsync(file_.get()) != 0 && errno != EINVAL) throw file_error(errno, "write", path_);
    ::fsync(folder_.get());
  }

 private:
  FileDescriptor folder_;
  FileDescriptor file_;
  std::string path_;
  std::unique_ptr<ByteStream> stream_;
};

class LocalScratchFolder final : public ScratchFolder {
 public:
  LocalScratchFolder(const Access& access, const std::string& parent, const std::string& name)
      : name_(without_slashes(std::string(kTemporaryPrefix) + name)), path_(parent + '/' + name_) {
    ResolvedPath resolved = resolve_path(access, parent, "write");
    if (resolved.status && S_ISDIR(resolved.status->st_mode)) parent_ = std::move(resolved.folder);
  }

  [[nodiscard]] bool create() const override {
    if (!parent_) return false;
    if (::mkdirat(parent_.get(), name_.c_str(), kFolderMode) == 0) {
      const FileDescriptor parent(::openat(parent_.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
      if (parent) ::fsync(parent.get());
    } else if (errno != EEXIST) {
      fail("write");
    }
    return true;
  }

  void remove() const override {
    for (int attempt = 0; attempt < kMaxRemoveAttempts; ++attempt) {
      erase_all_but({});
      if (!parent_ || ::unlinkat(parent_.get(), name_.c_str(), AT_REMOVEDIR) == 0 || errno == ENOENT) return;
    }
    fail("remove");
  }

  [[nodiscard]] std::unique_ptr<ByteStream> write(const std::string& name) const override {
    FileDescriptor folder = open_folder();
    if (!folder && (!parent_ || errno == ENOENT)) return nullptr;
    if (!folder) fail("write");
    constexpr int kFlags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    FileDescriptor file(::openat(folder.get(), without_slashes(name).c_str(), kFlags, kFileMode));
    if (!file) fail("write");
    return std::make_unique<ScratchFile>(std::move(folder), std::move(file), path_);
  }

  [[nodiscard]] std::unique_ptr<ByteStream> read(const std::string& name) const override {
    constexpr int kFlags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    const FileDescriptor file(::openat(open_folder().get(), without_slashes(name).c_str(), kFlags));
    return file ? duplicate_as_stream(file.get(), path_, {}, false) : nullptr;
  }

  void erase(const std::string& name) const noexcept override {
    ::unlinkat(open_folder().get(), without_slashes(name).c_str(), 0);
  }

  void erase_all_but(const std::set<std::string>& names) const override {
    FileDescriptor folder = open_folder();
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(folder ? ::fdopendir(folder.get()) : nullptr, &::closedir);
    if (!listing) return;
    const int fd = folder.release();
    // Without AT_REMOVEDIR, unlinkat leaves "." and ".." alone.
    while (const dirent* entry = ::readdir(listing.get())) {
      if (!names.contains(entry->d_name)) ::unlinkat(fd, entry->d_name, 0);
    }
  }

 private:
  [[noreturn]] void fail(std::string_view verb) const { throw file_error(errno, verb, path_); }

  [[nodiscard]] FileDescriptor open_folder() const {
    return FileDescriptor(::openat(parent_.get(), name_.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  }

  FileDescriptor parent_;
  std::string name_;
  std::string path_;  ///< For messages.
};

}  // namespace

std::unique_ptr<ScratchFolder> local_scratch_folder(const Access& access, const std::string& parent,
                                                    const std::string& name) {
  return std::make_unique<LocalScratchFolder>(access, parent, name);
}

}  // namespace stretchd::pipeline::storage
