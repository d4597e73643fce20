#pragma once

#include <string>

#include "config/error.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::service::store {

inline constexpr ErrorKind kDataInUse{"data_in_use", "Another daemon uses the data folder", 500, false};

/// One daemon's exclusive lock on its data folder.
class DataFolder {
 public:
  /// Creates the folder if needed, and locks it. Throws kDataInUse if another daemon has it. Waits for the workers of a
  /// dead daemon to exit, so that none of them can touch an output after this returns.
  explicit DataFolder(std::string path);

  [[nodiscard]] std::string database_path() const { return path_ + "/stretchd.db"; }

  /// A locked descriptor that every worker process inherits, so that the next daemon can wait for them all to exit.
  [[nodiscard]] int worker_lock() const { return worker_lock_.get(); }
  /// The folder in which jobs::Sweeper notes the uploads that are under way.
  [[nodiscard]] std::string upload_journal_path() const { return path_ + "/uploads"; }

 private:
  std::string path_;
  pipeline::storage::FileDescriptor daemon_lock_;
  pipeline::storage::FileDescriptor worker_lock_;
};

}  // namespace stretchd::service::store
