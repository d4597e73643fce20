#include "pipeline/storage/local_storage.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <utility>

#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/local_scratch_folder.hpp"
#include "pipeline/storage/media_folder.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "pipeline/storage/recording.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {
namespace {

class LocalStagedFile final : public StagedFile {
 public:
  LocalStagedFile(const Access& access, std::string path, const StageOptions& options, std::stop_token stop)
      : path_(std::move(path)),
        durable_(options.durable),
        stop_(std::move(stop)),
        file_(access, path_, {options.overwrite, options.tag}),
        stream_(duplicate_as_stream(file_.fd(), path_, stop_, durable_)) {}

  void write(std::span<const Bytes> pieces) override { stream_->write(pieces); }
  [[nodiscard]] bool seekable() const override { return true; }
  void seek(std::int64_t offset) override { stream_->seek(offset); }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return stream_->size(); }
  [[nodiscard]] std::unique_ptr<ByteStream> read_back() const override {
    return duplicate_as_stream(file_.fd(), path_, stop_, false);
  }

  void finish() override {
    if (durable_) file_.sync();
    file_.stage();
    finished_ = true;
  }

  void commit() override {
    if (durable_ && !finished_) file_.sync();
    file_.commit();
  }
  void revert() noexcept override { file_.revert(); }
  [[nodiscard]] bool taken_over() const override { return file_.taken_over(); }

 private:
  std::string path_;
  bool durable_;
  std::stop_token stop_;
  PendingFile file_;
  std::unique_ptr<ByteStream> stream_;
  bool finished_ = false;
};

class LocalStorage final : public Storage {
 public:
  explicit LocalStorage(Access access) : access_(std::move(access)) {}

  [[nodiscard]] bool can_reread() const override { return true; }
  [[nodiscard]] bool holds_files() const override { return true; }

  [[nodiscard]] std::unique_ptr<ByteStream> read(const std::string& url, const ReadOptions& options,
                                                 std::stop_token stop) const override {
    return read_file(access_, url, std::move(stop), options.watch);
  }

  [[nodiscard]] std::unique_ptr<StagedFile> stage(const std::string& url, const StageOptions& options,
                                                  std::stop_token stop) const override {
    return std::make_unique<LocalStagedFile>(access_, url, options, std::move(stop));
  }

  [[nodiscard]] std::unique_ptr<ByteStream> record(const std::string& url, RecordOptions options,
                                                   std::stop_token /*stop*/) const override {
    return write_recording(access_, url, options.overwrite, std::move(options.on_named));
  }

  [[nodiscard]] std::optional<FileInfo> stat(const std::string& url) const override {
    const ResolvedPath resolved = resolve_path(access_, url, "read");
    if (!resolved.status || !(S_ISREG(resolved.status->st_mode) || S_ISDIR(resolved.status->st_mode))) {
      return std::nullopt;
    }
    return FileInfo{resolved.name, S_ISDIR(resolved.status->st_mode), FileIdentity::of(*resolved.status)};
  }

  [[nodiscard]] std::vector<FileInfo> list(const std::string& folder) const override {
    return list_media(access_, folder);
  }

  /// If `url` is a symbolic link, it removes the link and not its target.
  void remove(const std::string& url) const noexcept override {
    try {
      const std::filesystem::path path(url);
      const ResolvedPath parent = resolve_path(access_, (path.parent_path() / ".").native(), "write");
      if (parent.missing_folders.empty()) ::unlinkat(parent.folder.get(), path.filename().c_str(), 0);
    } catch (const std::exception&) {
      // The folder is gone, and the file with it.
    }
  }

  void check_can_stage(const std::string& url, bool overwrite) const override {
    std::ignore = resolve_new_file(access_, url, overwrite);
  }

  [[nodiscard]] bool has_staged(const std::string& url, const std::string& tag) const override {
    return has_pending(access_, url, tag);
  }

  void commit_staged(const std::string& url, const StageOptions& options) const override {
    commit_pending(access_, url, {options.overwrite, options.tag});
  }

  void remove_staged(const std::string& url, const std::string& tag) const noexcept override {
    remove_pending(access_, url, tag);
  }

  [[nodiscard]] std::unique_ptr<ScratchFolder> scratch_folder(const std::string& parent,
                                                              const std::string& name) const override {
    return local_scratch_folder(access_, parent, name);
  }

 private:
  Access access_;
};

}  // namespace

std::unique_ptr<Storage> local_storage(const Access& access) { return std::make_unique<LocalStorage>(access); }

}  // namespace stretchd::pipeline::storage
