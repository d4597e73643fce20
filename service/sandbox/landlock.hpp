#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "config/error.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::service::sandbox {

/// The error for a system call that failed and set `errno`. `act` completes "The worker could not ". It is
/// kOutOfResources if descriptors or memory ran out.
[[nodiscard]] Error setup_error(std::string_view act);

/// Keeps the calling thread, and all that it starts, from gaining privileges by running a program. Throws Error.
void give_up_new_privileges();

/// A set of Landlock rules. Once it is enforced, the calling thread and the threads that it starts can open only what
/// was allowed. On kernels that support it, they also cannot signal other processes or connect to abstract sockets.
class LandlockRules {
 public:
  enum class Rights {
    list,  ///< See the names in a folder.
    read,
    run,     ///< Read and execute.
    device,  ///< Read and write what exists.
    own,     ///< Read, write, create, rename and remove files and folders.
  };

  /// `version` is the kernel's Landlock version, at least 1. The paths in `excluded` are left out of every grant except
  /// Rights::own, because Landlock cannot exclude part of a folder in which files may be created.
  LandlockRules(int version, std::vector<std::filesystem::path> excluded);

  /// Grants `rights` on a file, or on all beneath a folder, if `path` exists. A rule is bound to an inode, which /proc
  /// and shared folders replace as soon as nothing has it open. So the rule lasts only as long as the descriptor that
  /// this returns. Throws Error.
  pipeline::storage::FileDescriptor allow(const std::filesystem::path& path, Rights rights);
  /// Throws Error.
  void enforce() const;

 private:
  pipeline::storage::FileDescriptor add_rule(const std::filesystem::path& path, Rights rights);

  int version_;
  std::vector<std::filesystem::path> excluded_;
  pipeline::storage::FileDescriptor ruleset_;
};

}  // namespace stretchd::service::sandbox
