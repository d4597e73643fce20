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
#include "pipeline/storage/pending_file.hpp"
#include "pipeline/storage/resolve_path.hpp"
#include "service/crypto/crypto.hpp"

namespace stretchd::service::jobs {
namespace {

namespace fs = std::filesystem;
using pipeline::storage::kTemporaryPrefix;

constexpr std::time_t kMaxIdleSeconds = 24 * 3600;

struct Sweep {
  pipeline::Access access;
  std::vector<fs::path> interrupted_uploads;  ///< Their entries in the journal.
  std::set<std::string> abandoned_jobs;
  std::stop_token stop;
  std::time_t started_at = std::time(nullptr);

  void run() const {
    for (const fs::path& entry : interrupted_uploads) remove_upload(entry);
    for (std::vector<fs::path> folders{access.media_root.value_or(".")}; !folders.empty();) {
      std::error_code error;
      fs::directory_iterator entry(folders.back(), error);
      folders.pop_back();
      for (; entry != fs::directory_iterator(); entry.increment(error)) {
        if (stop.stop_requested()) return;
        if (entry->path().filename().native().starts_with(kTemporaryPrefix)) {
          if (is_dead(entry->path())) ::unlink(entry->path().c_str());
        } else if (!entry->is_symlink(error) && entry->is_directory(error)) {
          folders.push_back(entry->path());
        }
      }
    }
  }

  void remove_upload(const fs::path& entry) const {
    std::error_code error;
    const std::string path = fs::read_symlink(entry, error);
    if (error || !entry.has_extension()) return;
    pipeline::storage::remove_pending(access, path, entry.stem().native());
    pipeline::storage::remove_empty_folders(access, path, std::strtoul(entry.extension().c_str() + 1, nullptr, 10));
    ::unlink(entry.c_str());
  }

  [[nodiscard]] bool is_dead(const fs::path& file) const {
    const std::string tag = file.stem().native().substr(kTemporaryPrefix.size());
    if (const std::size_t dash = tag.find('-'); dash != std::string::npos) {
      return abandoned_jobs.contains(tag.substr(0, dash));
    }
    struct stat status {};
    if (::lstat(file.c_str(), &status) != 0) return false;
    if (file.extension() == ".old") return status.st_ctime <= started_at;
    return file.extension() == ".part" && started_at - status.st_mtime > kMaxIdleSeconds;
  }
};

}  // namespace

Sweeper::Sweeper(pipeline::Access access, fs::path journal, std::set<std::string> abandoned_jobs)
    : access_(std::move(access)), journal_(std::move(journal)) {
  Sweep sweep{access_, {}, std::move(abandoned_jobs), stop_.get_token()};
  std::error_code error;
  for (fs::directory_iterator entry(journal_, error); entry != fs::directory_iterator(); entry.increment(error)) {
    sweep.interrupted_uploads.push_back(entry->path());
  }
  std::thread(&Sweep::run, std::move(sweep)).detach();
}

Sweeper::UploadEntry::UploadEntry(const Sweeper& sweeper, const std::string& path)
    : link_(sweeper.journal_ / fmt::format("{}.{}", crypto::to_hex(crypto::random_bytes(8)),
                                           pipeline::storage::count_missing_folders(sweeper.access_, path))) {
  // An upload that cannot be noted goes ahead. Its tag is random, so what it may leave is swept a day later.
  std::error_code ignored;
  fs::create_directory(sweeper.journal_, ignored);
  fs::create_symlink(path, link_, ignored);
}

Sweeper::UploadEntry::~UploadEntry() { ::unlink(link_.c_str()); }

}  // namespace stretchd::service::jobs
