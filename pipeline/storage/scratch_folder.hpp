#pragma once

#include <memory>
#include <set>
#include <string>

#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// A hidden folder for a job's intermediate files. No listing shows it, and no path in a job document reaches it.
/// Any call may throw Error.
class ScratchFolder {
 public:
  virtual ~ScratchFolder() = default;

  /// Makes the folder unless it exists. Returns false if its parent folder is gone.
  [[nodiscard]] virtual bool create() const = 0;
  /// Removes the folder with all that it holds.
  virtual void remove() const = 0;

  /// Opens a new file, which the stream's `finish` makes durable. Null if the folder is gone.
  [[nodiscard]] virtual std::unique_ptr<ByteStream> write(const std::string& name) const = 0;
  /// Null if there is no such file.
  [[nodiscard]] virtual std::unique_ptr<ByteStream> read(const std::string& name) const = 0;
  virtual void erase(const std::string& name) const noexcept = 0;
  virtual void erase_all_but(const std::set<std::string>& names) const = 0;
};

}  // namespace stretchd::pipeline::storage
