#pragma once

#include <string>

#include "config/error.hpp"
#include "pipeline/io/descriptor.hpp"

namespace stretchd::service::store {

inline constexpr ErrorKind kDataInUse{"data_in_use", "Another daemon uses the data folder", 500, false};

/// One daemon's exclusive hold on its data folder.
class DataFolder {
 public:
  /// Makes the folder if need be. Throws kDataInUse while another daemon has it, and waits for a dead one's workers
  /// to be gone, so that none of them touches an output after this returns.
  explicit DataFolder(std::string path);

  [[nodiscard]] std::string database_path() const { return path_ + "/stretchd.db"; }

  /// A descriptor for each worker to hold for as long as it lives.
  [[nodiscard]] int worker_lock() const { return worker_lock_.get(); }

 private:
  std::string path_;
  pipeline::Descriptor daemon_lock_;
  pipeline::Descriptor worker_lock_;
};

}  // namespace stretchd::service::store
