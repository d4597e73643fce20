#include "service/sandbox/file_sandbox.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <future>

#include "pipeline/core/errors.hpp"
#include "service/sandbox/sandbox.hpp"

namespace stretchd::service::sandbox {
namespace {

namespace fs = std::filesystem;
using pipeline::storage::FileDescriptor;
using Rights = LandlockRules::Rights;

/// How far into a folder the self-test looks for a file to read.
constexpr int kMaxEntriesSearched = 32;

/// A call of open(2) that a worker must be able to make.
struct Probe {
  std::string path;
  int flags = O_RDONLY;

  [[nodiscard]] bool is_refused() const {
    return !FileDescriptor(::open(path.c_str(), flags | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600)) && errno == EACCES;
  }
};

void add_media_probes(std::vector<Probe>& probes, const std::string& folder) {
  probes.insert(probes.end(), {{folder}, {folder, O_TMPFILE | O_RDWR}});
  std::error_code error;
  fs::directory_iterator entry(folder, error);
  for (int seen = 0; entry != fs::directory_iterator() && seen < kMaxEntriesSearched; ++seen, entry.increment(error)) {
    if (!entry->is_symlink(error) && entry->is_regular_file(error)) return probes.push_back({entry->path()});
  }
}

/// Returns the path of a probe that only `rules` keep from succeeding. Landlock binds single threads, so the caller
/// stays free.
std::optional<std::string> find_refusal(const LandlockRules& rules, const std::vector<Probe>& probes) {
  const auto probe_confined = [&] {
    rules.enforce();
    std::vector<Probe> refused = probes;
    std::erase_if(refused, [](const Probe& probe) { return !probe.is_refused(); });
    return refused;
  };
  for (const Probe& probe : std::async(std::launch::async, probe_confined).get()) {
    if (!probe.is_refused()) return probe.path;
  }
  return std::nullopt;
}

}  // namespace

FileSandbox::FileSandbox(pipeline::Access access) : access_(std::move(access)) {
  if (access_.media_root && ::access(access_.media_root->c_str(), F_OK) != 0) {
    throw setup_error("open the media folder " + *access_.media_root);
  }
  try {
    build_and_test();
  } catch (const Error& error) {
    if (error.kind().code == pipeline::kOutOfResources.code) throw;
    problem_ = error.what();
  }
}

void FileSandbox::build_and_test() {
  const int version = landlock_version();
  if (version == 0) {
    problem_ = "This kernel has no Landlock, or the container forbids it.";
    return;
  }
  LandlockRules& rules =
      rules_.emplace(version, std::vector<fs::path>(access_.private_paths.begin(), access_.private_paths.end()));
  inodes_ = granted_inodes();
  std::vector<Probe> probes;
  for (const Grant& grant : grants_for(access_)) {
    FileDescriptor held = rules.allow(grant.path, grant.rights);
    if (!held) continue;
    held_open_.push_back(std::move(held));
    // Devices are left alone, because opening one may wake a GPU.
    if (grant.rights == Rights::read) probes.push_back({grant.path});
    if (grant.rights != Rights::own) continue;
    add_media_probes(probes, grant.path);
    for (const std::string& folder : shared_folders_in(grant.path)) add_media_probes(probes, folder);
  }
  if (const std::optional<std::string> path = find_refusal(rules, probes)) {
    problem_ = fmt::format(
        "Under Landlock a worker cannot open {}, as happens on the shared folders of Docker Desktop and WSL.", *path);
  }
}

void FileSandbox::enforce() const { rules_.value().enforce(); }

FileSandbox::Inodes FileSandbox::granted_inodes() const {
  Inodes inodes;
  for (Grant& grant : grants_for(access_)) {
    struct stat status {};
    if (::stat(grant.path.c_str(), &status) == 0)
      inodes.emplace_back(std::move(grant.path), status.st_dev, status.st_ino);
  }
  return inodes;
}

bool FileSandbox::outdated() const { return granted_inodes() != inodes_; }

bool FileSandbox::media_replaced() const {
  const std::string folder = access_.media_root.value_or(".");
  struct stat status {};
  return ::stat(folder.c_str(), &status) == 0 &&
         std::ranges::count(inodes_, std::tuple(folder, status.st_dev, status.st_ino)) == 0;
}

}  // namespace stretchd::service::sandbox
