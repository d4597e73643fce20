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
  bool allow_unnamed = true;  ///< False takes the way of a file system that has no O_TMPFILE.
};

/// A new file that appears under its name, with any missing parent folders, only when whole. Until then it has no
/// name at all, so that not even `kill -9` leaves anything; where the file system cannot do that, it has a hidden one.
class PendingFile {
 public:
  /// Throws kOutputExists, kPathNotAllowed, kNotAFile or what `file_error` gives.
  PendingFile(const Access& access, std::string_view path, PendingOptions options = {});
  ~PendingFile();

  /// Open for reading and writing.
  [[nodiscard]] int fd() const;

  /// Appends all of `bytes`. Throws Error: kDiskFull, for one.
  void write(std::span<const char> bytes);

  /// Waits until the content is on the disk.
  void sync();

  /// Puts the whole file beside its final place under a hidden name, for `commit_pending` to find after a crash.
  void stage();

  /// Gives the file its name, durably if `sync` was called. Without `overwrite` it never replaces a file, not even
  /// one that has appeared meanwhile. Returns whether it replaced one.
  bool commit();

  /// Whether `commit` found the staged file gone: this process was given up for dead, and another has named or removed
  /// it. `commit` then succeeded only if the file has its name.
  [[nodiscard]] bool taken_over() const;

  /// Undoes `commit`, bringing back the file that it replaced where the file system can. Leaves a later file alone.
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

/// Whether the staged file of `path` and `tag` is there.
[[nodiscard]] bool has_pending(const Access& access, std::string_view path, std::string_view tag);

}  // namespace stretchd::pipeline::storage
