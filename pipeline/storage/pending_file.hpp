#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::storage {

struct PendingOptions {
  bool overwrite = false;
  std::string tag;            ///< Goes into a temporary name: letters, digits and dashes. Random if empty.
  bool allow_unnamed = true;  ///< If false, behaves as on a file system without O_TMPFILE.
  bool revertible = true;     ///< If false, `revert` cannot bring a replaced file back.
};

/// A new file that appears under its name, with any missing parent folders, only when it is complete. Until then it has
/// no name (O_TMPFILE), so even `kill -9` leaves nothing behind. If the file system cannot do that, it has a hidden
/// name.
class PendingFile {
 public:
  /// Throws kOutputExists, kPathNotAllowed, kNotAFile or any error of `file_error`.
  PendingFile(const Access& access, std::string_view path, PendingOptions options = {});
  ~PendingFile();

  /// Open for reading and writing.
  [[nodiscard]] int fd() const;

  /// Appends all of `bytes`. Throws Error, such as kDiskFull.
  void write(std::span<const char> bytes);

  /// Waits until the content is on the disk.
  void sync();

  /// Gives the complete file a hidden name in its final folder, where `commit_pending` can find it after a crash.
  void stage();

  /// Gives the file its name, durably if `sync` was called. Without `overwrite` it never replaces a file, not even
  /// one that has appeared meanwhile. Returns whether it replaced one.
  bool commit();

  /// Whether `commit` found the staged file gone, because this process was presumed dead and another one committed or
  /// removed the file. In that case `commit` succeeded only if the file has its final name.
  [[nodiscard]] bool taken_over() const;

  /// Undoes `commit`, and restores the file that it replaced if the file system allows. Does nothing if another file
  /// has taken the name since.
  void revert() noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Commits the staged file of a PendingFile for `path` with these `options`, whose process was killed. Does nothing if
/// there is none. Throws Error.
void commit_pending(const Access& access, std::string_view path, const PendingOptions& options);

/// Removes the hidden file of a PendingFile for `path` with this `tag`, whose process was killed.
void remove_pending(const Access& access, std::string_view path, std::string_view tag) noexcept;

/// Whether a staged file exists for `path` and `tag`.
[[nodiscard]] bool has_pending(const Access& access, std::string_view path, std::string_view tag);

}  // namespace stretchd::pipeline::storage
