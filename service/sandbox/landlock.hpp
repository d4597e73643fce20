#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "config/error.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::service::sandbox {

/// The error for a system call that failed and set `errno`. `act` completes "The worker could not ".
[[nodiscard]] Error setup_error(std::string_view act);

/// A set of Landlock rules. Once it is enforced, the calling thread and the threads that it starts can open only what
/// was allowed. On kernels that support it, they also cannot signal other processes or connect to abstract sockets.
class LandlockRules {
 public:
  enum class Rights {
    read,
    run,     ///< Read and execute.
    device,  ///< Read and write what exists.
    own,     ///< Read, write, create, rename and remove files and folders.
  };

  /// `version` is the kernel's Landlock version, at least 1. The paths in `excluded` are left out of every grant except
  /// Rights::own, because Landlock cannot exclude part of a folder in which files may be created.
  LandlockRules(int version, std::vector<std::filesystem::path> excluded);

  /// Grants `rights` on a file, or on all beneath a folder. Returns false if `path` does not exist.
  bool allow(const std::filesystem::path& path, Rights rights);
  void enforce();

 private:
  bool add_rule(const std::filesystem::path& path, Rights rights);

  int version_;
  std::vector<std::filesystem::path> excluded_;
  pipeline::storage::FileDescriptor ruleset_;
};

}  // namespace stretchd::service::sandbox
