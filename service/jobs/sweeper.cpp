#include "service/jobs/sweeper.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <thread>
#include <vector>

#include "pipeline/storage/new_folders.hpp"
#include "pipeline/storage/resolve_path.hpp"
#include "service/crypto/crypto.hpp"

namespace stretchd::service::jobs {
namespace {

namespace fs = std::filesystem;
using pipeline::storage::kTemporaryPrefix;

constexpr std::time_t kMaxIdleSeconds = 24 * 3600;

struct Walk {
  pipeline::Access access;
  std::string own_uploads;
  std::string current_uploads;
  std::set<std::string> abandoned_jobs;
  std::stop_token stop;
  std::time_t started_at = std::time(nullptr);

  void run() const {
    std::vector<fs::path> folders{access.media_root.value_or(".")};
    while (!folders.empty()) {
      std::error_code error;
      fs::directory_iterator entry(folders.back(), error);
      folders.pop_back();
      for (; entry != fs::directory_iterator(); entry.increment(error)) {
        if (stop.stop_requested()) return;
        if (entry->path().filename().native().starts_with(kTemporaryPrefix)) {
          sweep(entry->path());
        } else if (!entry->is_symlink(error) && entry->is_directory(error)) {
          folders.push_back(entry->path());
        }
      }
    }
  }

  void sweep(const fs::path& file) const {
    const std::string tag = file.stem().native().substr(kTemporaryPrefix.size());
    const bool is_own_upload = tag.starts_with(own_uploads) && !tag.starts_with(current_uploads);
    if (!is_own_upload && !is_dead(file, tag)) return;
    ::unlink(file.c_str());
    if (!is_own_upload) return;
    const std::size_t folders = std::strtoul(tag.c_str() + tag.rfind('-') + 1, nullptr, 10);
    pipeline::storage::remove_empty_folders(access, file.lexically_relative(access.media_root.value_or(".")).native(),
                                            folders);
  }

  [[nodiscard]] bool is_dead(const fs::path& file, const std::string& tag) const {
    if (const std::size_t dash = tag.find('-'); dash != std::string::npos) {
      return abandoned_jobs.contains(tag.substr(0, dash));
    }
    struct stat status {};
    if (::lstat(file.c_str(), &status) != 0) return false;
    if (file.extension() == ".old") return status.st_ctime <= started_at;
    return file.extension() == ".part" && started_at - status.st_mtime > kMaxIdleSeconds;
  }
};

std::string random_hex() { return crypto::to_hex(crypto::random_bytes(6)); }

}  // namespace

Sweeper::Sweeper(const pipeline::Access& access, const std::string& owner, std::set<std::string> abandoned_jobs) {
  const std::string own_uploads = fmt::format("upload-{}-", owner);
  current_uploads_ = own_uploads + random_hex();
  std::thread(&Walk::run, Walk{access, own_uploads, current_uploads_, std::move(abandoned_jobs), stop_.get_token()})
      .detach();
}

std::string Sweeper::upload_tag(std::size_t missing_folders) const {
  return fmt::format("{}-{}-{}", current_uploads_, random_hex(), missing_folders);
}

}  // namespace stretchd::service::jobs
