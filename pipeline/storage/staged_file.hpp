#pragma once

#include <memory>
#include <span>
#include <string>

#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// An output that is being written. Readers see nothing of it until `commit`, and if it is destroyed before that it
/// leaves nothing behind. `finish` completes it under a hidden name, where `Storage::commit_staged` can find it after
/// a crash.
class StagedFile : public ByteStream {
 public:
  /// Gives the file its name. Without `finish` before it, the file never has the hidden name. Throws Error.
  virtual void commit() = 0;
  /// Undoes `commit` as far as the storage can.
  virtual void revert() noexcept = 0;
  /// Whether `commit` found that another process had already committed or removed the file. That happens when this
  /// process was presumed dead.
  [[nodiscard]] virtual bool taken_over() const = 0;
};

/// For a destination that cannot stage, such as a pipe: bytes go out as they are written, and `commit` only ends the
/// stream.
[[nodiscard]] std::unique_ptr<StagedFile> write_through(std::unique_ptr<ByteStream> stream);

/// A StagedFile with the JSON pointer that errors about it should carry.
struct StagedOutput {
  std::shared_ptr<StagedFile> file;
  std::string pointer;
};

/// Commits finished files in order. If one fails, it reverts the others, unless another process has taken over, and
/// throws Error.
void commit_all(std::span<const StagedOutput> outputs);

}  // namespace stretchd::pipeline::storage
