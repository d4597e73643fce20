#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stretchd::test {

/// A new, empty folder, removed with all that it holds.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// The absolute path of `name` inside the folder.
  [[nodiscard]] std::string operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// Throws if the file cannot be read.
[[nodiscard]] std::string read_file(const std::filesystem::path& path);
/// Makes missing parent folders.
void write_file(const std::filesystem::path& path, std::string_view bytes);
/// Everything but folders below `folder`, hidden files too, as sorted relative paths.
[[nodiscard]] std::vector<std::string> list_files(const std::filesystem::path& folder);

/// The built program. A test program that runs it needs `add_dependencies(NAME_tests stretchd)`.
[[nodiscard]] std::string stretchd_path();
/// The phone clip of Debian's forensics-samples-files: H.264, 1920x1080, 41 frames at a variable rate, AAC stereo.
/// Throws, naming the package, if it is not installed.
[[nodiscard]] std::string phone_clip();
/// `relative` inside $STRETCHD_SHARED; absent if there is no such file, and the test should then be skipped.
[[nodiscard]] std::optional<std::string> shared_path(std::string_view relative);

}  // namespace stretchd::test
