#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "config/error.hpp"
#include "pipeline/io/descriptor.hpp"

namespace stretchd::service::sandbox {

/// The error for a system call that set `errno` while a worker was trying to `act`.
[[nodiscard]] Error setup_error(std::string_view act);

/// A set of Landlock rules. Once it is enforced, the calling thread and those it starts can open nothing else, signal
/// no other process and reach no abstract socket, as far as the kernel's version goes.
class LandlockRules {
 public:
  enum class Rights {
    read,
    run,     ///< Read and execute.
    device,  ///< Read and write what exists.
    own,     ///< Read, write, create, rename and remove files and folders.
  };

  /// `version` is the kernel's, at least 1. What lies in `excluded` is left out of every grant but `own`, from which
  /// Landlock has no way to take a part.
  LandlockRules(int version, std::vector<std::filesystem::path> excluded);

  /// Grants `rights` on a file, or on all beneath a folder. Returns false if `path` does not exist.
  bool allow(const std::filesystem::path& path, Rights rights);
  void enforce();

 private:
  bool add_rule(const std::filesystem::path& path, Rights rights);

  int version_;
  std::vector<std::filesystem::path> excluded_;
  pipeline::Descriptor ruleset_;
};

}  // namespace stretchd::service::sandbox
