#include "pipeline/storage/recording.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <cerrno>
#include <filesystem>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {
namespace {

std::string first_free_name(const Access& access, const std::string& path) {
  const std::string extension = std::filesystem::path(path).extension();
  std::string name = path;
  for (int number = 2; resolve_path(access, name, "write").status; ++number) {
    name = fmt::format("{}-{}{}", path.substr(0, path.size() - extension.size()), number, extension);
  }
  return name;
}

class Recording final : public ByteStream {
 public:
  Recording(const Access& access, std::string path, bool replace, std::function<void(const std::string&)> on_named)
      : path_(replace ? std::move(path) : first_free_name(access, path)),
        on_named_(std::move(on_named)),
        pending_(std::make_unique<PendingFile>(access, path_, PendingOptions{.overwrite = replace})) {}

  void write(std::span<const Bytes> pieces) override {
    if (stream_) return stream_->write(pieces);
    // The file is named only after its first write, so that retries on a full disk leave no empty files.
    std::int64_t size = 0;
    for (const Bytes piece : pieces) {
      pending_->write({reinterpret_cast<const char*>(piece.data()), piece.size()});
      size += std::ssize(piece);
    }
    pending_->sync();
    pending_->commit();
    file_ = FileDescriptor(::fcntl(pending_->fd(), F_DUPFD_CLOEXEC, 0));
    if (!file_) throw file_error(errno, "write", path_);
    stream_ = duplicate_as_stream(file_.get(), path_, {}, true);
    stream_->seek(size);
    pending_.reset();
    on_named_(path_);
  }

  void finish() override {
    if (file_ && ::fsync(file_.get()) != 0 && errno != EINVAL) throw file_error(errno, "write", path_);
  }

  [[nodiscard]] bool seekable() const override { return true; }
  void seek(std::int64_t offset) override {
    if (stream_) stream_->seek(offset);
  }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return stream_ ? stream_->size() : 0; }

 private:
  std::string path_;
  std::function<void(const std::string&)> on_named_;
  std::unique_ptr<PendingFile> pending_;
  FileDescriptor file_;
  std::unique_ptr<ByteStream> stream_;
};

}  // namespace

std::unique_ptr<ByteStream> write_recording(const Access& access, std::string path, bool replace,
                                            std::function<void(const std::string&)> on_named) {
  return std::make_unique<Recording>(access, std::move(path), replace, std::move(on_named));
}

}  // namespace stretchd::pipeline::storage
