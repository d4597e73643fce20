#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "service/sandbox/grants.hpp"

namespace stretchd::service::sandbox {

/// The Landlock rules of a worker, tested before they bind it. They hold only while this object exists.
class FileSandbox {
 public:
  /// Builds the rules and tries them on a short-lived thread, which leaves the caller unconfined. Throws if the media
  /// folder cannot be opened, or if the machine is short of descriptors or threads.
  explicit FileSandbox(pipeline::Access access);

  /// Why the rules cannot be used here, as a sentence. Empty if a confined thread reached all that it needs.
  [[nodiscard]] const std::string& problem() const { return problem_; }

  /// Confines the calling thread, and the threads that it starts from now on. `problem` must be empty. Throws Error.
  void enforce() const;

  /// Whether a granted path has been replaced, mounted over, made or removed since the rules were built.
  [[nodiscard]] bool outdated() const;
  /// The same for the media folder alone.
  [[nodiscard]] bool media_replaced() const;

 private:
  using Inodes = std::vector<std::tuple<std::string, dev_t, ino_t>>;

  [[nodiscard]] Inodes granted_inodes() const;
  void build_and_test();

  pipeline::Access access_;
  std::optional<LandlockRules> rules_;
  std::vector<pipeline::storage::FileDescriptor> held_open_;
  Inodes inodes_;
  std::string problem_;
};

}  // namespace stretchd::service::sandbox
