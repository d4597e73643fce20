#include "tests/support/files.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace stretchd::test {

namespace fs = std::filesystem;

TempDir::TempDir() {
  std::string name = fs::temp_directory_path() / "stretchd-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::system_error(errno, std::generic_category(), name);
  path_ = fs::canonical(name);
}

TempDir::~TempDir() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string read_file(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return std::move(bytes).str();
}

void write_file(const fs::path& path, std::string_view bytes) {
  if (path.has_parent_path()) fs::create_directories(path.parent_path());
  std::ofstream file(path, std::ios::binary);
  file.write(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

std::vector<std::string> list_files(const fs::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    std::error_code gone;
    if (!entry.is_directory(gone)) names.push_back(entry.path().lexically_relative(folder));
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::string stretchd_path() { return STRETCHD_PROGRAM; }

std::string phone_clip() {
  const char* path = "/usr/share/forensics-samples/original-files/movie1/VID_20191220_170832.mp4";
  if (!fs::exists(path)) throw std::runtime_error("the phone clip is missing: install forensics-samples-files");
  return path;
}

std::optional<std::string> shared_path(std::string_view relative) {
  const char* root = std::getenv("STRETCHD_SHARED");
  if (root == nullptr) return std::nullopt;
  std::error_code missing;
  const fs::path path = fs::canonical(fs::path(root) / relative, missing);
  if (missing) return std::nullopt;
  return path;
}

}  // namespace stretchd::test
