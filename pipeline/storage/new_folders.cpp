#include "pipeline/storage/new_folders.hpp"

#include <fcntl.h>

#include <filesystem>

#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline::storage {

std::size_t count_missing_folders(const Access& access, std::string_view path) {
  return resolve_path(access, path, "write").missing_folders.size();
}

void remove_empty_folders(const Access& access, std::string_view path, std::size_t count) noexcept {
  try {
    std::filesystem::path folder = std::filesystem::path(path).lexically_normal().parent_path();
    for (; count > 0 && folder.has_filename(); --count, folder = folder.parent_path()) {
      const ResolvedPath parent = resolve_path(access, (folder.parent_path() / ".").native(), "write");
      if (parent.missing_folders.empty()) ::unlinkat(parent.folder.get(), folder.filename().c_str(), AT_REMOVEDIR);
    }
  } catch (const std::exception&) {
    // No folder can have been made on a path that cannot be resolved.
  }
}

}  // namespace stretchd::pipeline::storage
