#include "pipeline/storage/file_stream.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <cerrno>
#include <climits>
#include <vector>

#include "config/spelling.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/input_watch.hpp"
#include "pipeline/storage/media_folder.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr int kPipeBytes = 1 << 20;
constexpr std::int64_t kEarlyWritebackBytes = 8 << 20;

struct stat status_of(int fd) {
  struct stat status {};
  ::fstat(fd, &status);
  return status;
}

/// Calls `write_some(vectors, count)`, which returns how many bytes it wrote, until all of `pieces` are written.
template <typename WriteSome>
void write_all(std::span<const Bytes> pieces, const WriteSome& write_some) {
  std::vector<iovec> vectors;
  for (const Bytes piece : pieces) {
    auto* start = const_cast<std::uint8_t*>(piece.data());
    if (!vectors.empty() && static_cast<std::uint8_t*>(vectors.back().iov_base) + vectors.back().iov_len == start) {
      vectors.back().iov_len += piece.size();
    } else if (!piece.empty()) {
      vectors.push_back({start, piece.size()});
    }
  }
  for (std::span<iovec> rest = vectors; !rest.empty();) {
    std::size_t written = write_some(rest.data(), static_cast<int>(std::min<std::size_t>(rest.size(), IOV_MAX)));
    for (; !rest.empty() && written >= rest[0].iov_len; rest = rest.subspan(1)) written -= rest[0].iov_len;
    if (written > 0) rest[0] = {static_cast<char*>(rest[0].iov_base) + written, rest[0].iov_len - written};
  }
}

class DescriptorStream : public ByteStream {
 protected:
  DescriptorStream(FileDescriptor file, std::string name, std::stop_token stop)
      : file_(std::move(file)), name_(std::move(name)), stop_(std::move(stop)) {}

  [[nodiscard]] int fd() const { return file_.get(); }

  /// Runs the system call `call` and returns its result. Retries for as long as it is interrupted or would block.
  template <typename Call>
  std::size_t retrying(std::string_view verb, const Call& call) const {
    for (;;) {
      if (stop_.stop_requested()) throw canceled_error();
      const ssize_t result = call();
      if (result >= 0) return result;
      if (errno != EINTR && errno != EAGAIN) throw file_error(errno, verb, name_);
    }
  }

 private:
  FileDescriptor file_;
  std::string name_;
  std::stop_token stop_;
};

class RegularFile : public DescriptorStream {
 public:
  RegularFile(FileDescriptor file, std::string name, std::stop_token stop, bool early_writeback = false)
      : DescriptorStream(std::move(file), std::move(name), std::move(stop)), early_writeback_(early_writeback) {}

  std::size_t read(std::span<std::uint8_t> buffer) override {
    return advance(retrying("read", [&] { return ::pread(fd(), buffer.data(), buffer.size(), offset_); }));
  }

  void write(std::span<const Bytes> pieces) override {
    write_all(pieces, [&](const iovec* vectors, int count) {
      return advance(retrying("write", [&] { return ::pwritev(fd(), vectors, count, offset_); }));
    });
    if (early_writeback_ && offset_ - writeback_offset_ >= kEarlyWritebackBytes) {
      ::sync_file_range(fd(), writeback_offset_, offset_ - writeback_offset_, SYNC_FILE_RANGE_WRITE);
      writeback_offset_ = offset_;
    }
  }

  [[nodiscard]] bool seekable() const override { return true; }
  void seek(std::int64_t offset) override { offset_ = offset; }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return status_of(fd()).st_size; }

 private:
  std::size_t advance(std::size_t bytes) {
    offset_ += static_cast<std::int64_t>(bytes);
    return bytes;
  }

  bool early_writeback_;
  std::int64_t offset_ = 0;
  std::int64_t writeback_offset_ = 0;  ///< Writeback to the disk has been started for the bytes before this.
};

/// An input that fails as soon as it is written to, before any of the new bytes are used.
class WatchedFile final : public RegularFile {
 public:
  WatchedFile(FileDescriptor file, const std::string& path, std::stop_token stop, InputWatch& watch)
      : RegularFile(std::move(file), path, std::move(stop)), path_(path), opened_(FileIdentity::of(status_of(fd()))) {
    watch.add_file(path, opened_);
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    const std::size_t count = RegularFile::read(buffer);
    // The change time is left to the InputWatch, because renaming or removing the file sets it too.
    const FileIdentity now = FileIdentity::of(status_of(fd()));
    if (now.size_bytes != opened_.size_bytes || now.modified_ns != opened_.modified_ns) {
      throw input_changed_error(path_);
    }
    return count;
  }

 private:
  std::string path_;
  FileIdentity opened_;
};

/// A pipe, socket or device: it is read or written sequentially, and may block.
class Pipe : public DescriptorStream {
 public:
  Pipe(FileDescriptor file, std::string name, std::stop_token stop)
      : DescriptorStream(std::move(file), std::move(name), std::move(stop)) {
    const mode_t mode = status_of(fd()).st_mode;
    if (S_ISFIFO(mode)) ::fcntl(fd(), F_SETPIPE_SZ, kPipeBytes);
    large_writes_may_block_ = (S_ISFIFO(mode) || S_ISSOCK(mode)) && (::fcntl(fd(), F_GETFL) & O_NONBLOCK) == 0;
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    return retrying("read", [&] { return ready(POLLIN) ? ::read(fd(), buffer.data(), buffer.size()) : -1; });
  }

  void write(std::span<const Bytes> pieces) override {
    write_all(pieces, [&](const iovec* vectors, int count) {
      return retrying("write", [&]() -> ssize_t {
        if (!ready(POLLOUT)) return -1;
        if (!large_writes_may_block_) return ::writev(fd(), vectors, count);
        return ::write(fd(), vectors->iov_base, std::min<std::size_t>(vectors->iov_len, PIPE_BUF));
      });
    });
  }

 private:
  /// Waits up to kStopPollMs for `event`. Sets errno if it returns false.
  [[nodiscard]] bool ready(short event) const {
    pollfd request{fd(), event, 0};
    const int count = ::poll(&request, 1, kStopPollMs);
    if (count == 0) errno = EAGAIN;
    return count > 0;
  }

  bool large_writes_may_block_ = false;
};

FileDescriptor duplicate(int fd, std::string_view verb, std::string_view name) {
  FileDescriptor copy(::fcntl(fd, F_DUPFD_CLOEXEC, 0));
  if (!copy) throw file_error(errno, verb, name);
  return copy;
}

OpenedMedia open_input_file(const Access& access, const std::string& path) {
  try {
    if (access.media_root) return open_media(access, path);
    // This avoids `resolve_path`, because /dev/stdin and /dev/fd/N can lead to a file that has no name.
    FileDescriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (!file) throw file_error(errno, "read", path);
    const bool is_folder = S_ISDIR(status_of(file.get()).st_mode);
    return {std::move(file), {.is_folder = is_folder}};
  } catch (const Error& error) {
    if (error.kind().code != kFileNotFound.code) throw;
    throw Error(kInputNotFound, fmt::format("The input {} does not exist{}. Check its name.", config::quote(path),
                                            access.media_root ? " in the media folder (--media)" : ""));
  }
}

}  // namespace

std::unique_ptr<ByteStream> read_file(const Access& access, const std::string& path, std::stop_token stop,
                                      InputWatch* watch) {
  OpenedMedia opened = open_input_file(access, path);
  if (opened.entry.is_folder) throw Error(kNotAFile, fmt::format("{} is a folder. Name a file.", config::quote(path)));
  if (!S_ISREG(status_of(opened.file.get()).st_mode)) {
    return std::make_unique<Pipe>(std::move(opened.file), path, std::move(stop));
  }
  if (watch != nullptr) return std::make_unique<WatchedFile>(std::move(opened.file), path, std::move(stop), *watch);
  return std::make_unique<RegularFile>(std::move(opened.file), path, std::move(stop));
}

std::unique_ptr<ByteStream> duplicate_as_stream(int fd, std::string name, std::stop_token stop, bool early_writeback) {
  FileDescriptor file = duplicate(fd, "write", name);
  return std::make_unique<RegularFile>(std::move(file), std::move(name), std::move(stop), early_writeback);
}

std::unique_ptr<ByteStream> read_standard_input(std::stop_token stop) {
  const std::string name = "standard input";
  if (::isatty(STDIN_FILENO) != 0) throw Error(kInvalidUrl, "Standard input is a terminal. Pipe a video into it.");
  FileDescriptor file = duplicate(STDIN_FILENO, "read", name);
  if (S_ISREG(status_of(file.get()).st_mode) && ::lseek(file.get(), 0, SEEK_CUR) == 0) {
    return std::make_unique<RegularFile>(std::move(file), name, std::move(stop));
  }
  return std::make_unique<Pipe>(std::move(file), name, std::move(stop));
}

std::unique_ptr<ByteStream> write_standard_output(std::stop_token stop) {
  const std::string name = "standard output";
  if (::isatty(STDOUT_FILENO) != 0) throw Error(kInvalidUrl, "Standard output is a terminal. Pipe it to a program.");
  // Reopening the pipe makes it non-blocking for this process only, and not for the others that share it.
  FileDescriptor file;
  if (S_ISFIFO(status_of(STDOUT_FILENO).st_mode)) {
    file = FileDescriptor(::open("/proc/self/fd/1", O_WRONLY | O_NONBLOCK | O_CLOEXEC));
  }
  if (!file) file = duplicate(STDOUT_FILENO, "write", name);
  return std::make_unique<Pipe>(std::move(file), name, std::move(stop));
}

bool is_pipe_or_device(const Access& access, const std::string& path) {
  struct stat status {};
  return !access.media_root && ::stat(path.c_str(), &status) == 0 &&
         (S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode));
}

std::unique_ptr<ByteStream> write_pipe_or_device(const std::string& path, std::stop_token stop) {
  while (!stop.stop_requested()) {
    FileDescriptor file(::open(path.c_str(), O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (file) return std::make_unique<Pipe>(std::move(file), path, std::move(stop));
    const int error = errno;
    struct stat status {};
    const bool awaits_reader = error == ENXIO && ::stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
    if (!awaits_reader) throw file_error(error, "write", path);
    ::poll(nullptr, 0, kStopPollMs);
  }
  throw canceled_error();
}

}  // namespace stretchd::pipeline::storage
