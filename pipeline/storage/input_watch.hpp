#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "config/error.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/storage/file_info.hpp"

namespace stretchd::pipeline::storage {

/// What a response tells of the version of a download. Any part may be missing.
struct HttpVersion {
  std::optional<std::int64_t> size_bytes;
  std::string etag;
  std::string last_modified;

  /// Compares what both have: the sizes, and the ETags, weak or strong, or else the dates.
  [[nodiscard]] bool differs_from(const HttpVersion& other) const;
};

/// The kInputChanged for the file or download at `url`.
[[nodiscard]] Error input_changed_error(const std::string& url);

/// Remembers which version of each file and download one attempt at a file job has read. A job opens its input several
/// times, and a playlist names further files, so no single stream can tell that all of it was one version. While the
/// watch exists, every input that is opened on its thread reports to it.
class InputWatch {
 public:
  explicit InputWatch(Access access);
  InputWatch(const InputWatch&) = delete;
  InputWatch& operator=(const InputWatch&) = delete;
  ~InputWatch();

  /// The watch of this thread; null if there is none.
  [[nodiscard]] static InputWatch* current();

  void add_file(const std::string& path, const FileIdentity& identity);
  void add_download(const std::string& url, const HttpVersion& version);
  /// From now on, `find_change` finds nothing.
  void dismiss() { dismissed_ = true; }

  /// The error for something that was opened in two versions, or for a file that has been modified since it was opened.
  /// A file that was removed has been read in one version. So has one whose name was given to another file, which
  /// counts as a change only with `needs_latest`.
  [[nodiscard]] std::optional<Error> find_change(bool needs_latest) const;
  /// A text that stays the same for as long as none of the files is modified.
  [[nodiscard]] std::string current_file_versions() const;

 private:
  [[nodiscard]] std::optional<FileIdentity> current_identity(const std::string& path) const;

  Access access_;
  InputWatch* outer_;
  std::map<std::string, FileIdentity> files_;
  std::map<std::string, HttpVersion> downloads_;
  std::string opened_in_two_versions_;
  bool dismissed_ = false;
};

}  // namespace stretchd::pipeline::storage
