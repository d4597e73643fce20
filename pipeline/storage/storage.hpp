#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/file_info.hpp"
#include "pipeline/storage/protocol_stream.hpp"
#include "pipeline/storage/scratch_folder.hpp"
#include "pipeline/storage/staged_file.hpp"

namespace stretchd::pipeline::storage {

class HttpSession;
class InputWatch;

struct ReadOptions {
  std::int64_t offset = 0;          ///< Where a download starts. A file is read from its start, and can seek.
  std::optional<std::int64_t> end;  ///< The offset before which a download stops.
  ConnectionOptions connection;
  std::shared_ptr<HttpSession> session;  ///< If null, a download shares nothing with others.
  /// If set, it is told which version was opened, and reading a file that has since been written to throws
  /// kInputChanged.
  InputWatch* watch = nullptr;
};

struct StageOptions {
  bool overwrite = false;
  std::string tag;       ///< Goes into the hidden name, so that the file can be found after a crash. Random if empty.
  bool durable = false;  ///< `finish` and `commit` wait until the file would survive a power cut.
  std::string format;    ///< The output's `format`. If empty, the extension tells what the file holds.
};

struct RecordOptions {
  bool overwrite = false;                            ///< If false and the file exists, another name is chosen.
  std::function<void(const std::string&)> on_named;  ///< Called with the name that the file was given.
};

/// Where inputs are read from and outputs are written to. There is one implementation for local files, one for HTTP,
/// and one for pipes and streaming protocols. Each checks every `url` against the Access that it was made with, and
/// throws Error.
class Storage {
 public:
  virtual ~Storage() = default;

  /// Whether an input can be opened a second time and read from its start.
  [[nodiscard]] virtual bool can_reread() const = 0;
  /// Whether it holds named files.
  [[nodiscard]] virtual bool holds_files() const { return false; }
  /// Whether nothing of a staged output is seen until it is committed, so that a job can start over.
  [[nodiscard]] virtual bool withholds_outputs() const { return holds_files(); }

  /// Opens an input. If the stream is `seekable`, any range of it can be read.
  [[nodiscard]] virtual std::unique_ptr<ByteStream> read(const std::string& url, const ReadOptions& options,
                                                         std::stop_token stop) const = 0;
  /// Opens an output of a file job.
  [[nodiscard]] virtual std::unique_ptr<StagedFile> stage(const std::string& url, const StageOptions& options,
                                                          std::stop_token stop) const = 0;
  /// Opens an output of a live job, which can be seen while it is written and stays if the process is killed.
  [[nodiscard]] virtual std::unique_ptr<ByteStream> record(const std::string& url, RecordOptions options,
                                                           std::stop_token stop) const = 0;

  // The rest is for a storage that `holds_files`. Any other finds nothing and removes nothing.

  /// Absent if there is no file or folder at `url`.
  [[nodiscard]] virtual std::optional<FileInfo> stat(const std::string& /*url*/) const { return std::nullopt; }
  /// Sorted by name.
  [[nodiscard]] virtual std::vector<FileInfo> list(const std::string& /*folder*/) const { return {}; }
  virtual void remove(const std::string& /*url*/) const noexcept {}
  /// Throws the Error that `stage` would, without creating anything.
  virtual void check_can_stage(const std::string& /*url*/, bool /*overwrite*/) const {}

  // These three find a StagedFile by its `url` and `tag`, after its process was killed.
  [[nodiscard]] virtual bool has_staged(const std::string& /*url*/, const std::string& /*tag*/) const { return false; }
  /// Does nothing unless `has_staged` is true.
  virtual void commit_staged(const std::string& /*url*/, const StageOptions& /*options*/) const {}
  virtual void remove_staged(const std::string& /*url*/, const std::string& /*tag*/) const noexcept {}

  /// The ScratchFolder called `name` in the folder `parent`. It is not created yet.
  [[nodiscard]] virtual std::unique_ptr<ScratchFolder> scratch_folder(const std::string& /*parent*/,
                                                                      const std::string& /*name*/) const {
    throw Error(kInternalError, "This storage has no folders.");
  }
};

/// The Storage that serves `url`. Throws kInvalidUrl if `url` cannot be parsed.
[[nodiscard]] std::unique_ptr<Storage> storage_for(const std::string& url, const Access& access);

}  // namespace stretchd::pipeline::storage
