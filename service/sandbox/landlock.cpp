#include "service/sandbox/landlock.hpp"

#include <fcntl.h>
#include <linux/landlock.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstdint>

#include "pipeline/core/errors.hpp"
#include "service/sandbox/sandbox.hpp"

namespace stretchd::service::sandbox {
namespace {

namespace fs = std::filesystem;
using pipeline::storage::FileDescriptor;
using Rights = LandlockRules::Rights;

// Newer than Debian 12's kernel headers.
constexpr std::uint64_t kRefer = 1U << 13;     // Version 2.
constexpr std::uint64_t kTruncate = 1U << 14;  // Version 3.
constexpr std::uint64_t kScopeSockets = 1;     // Version 6.
constexpr std::uint64_t kScopeSignals = 2;
struct RulesetAttributes {
  std::uint64_t handled_access_fs;
  std::uint64_t handled_access_net;
  std::uint64_t scoped;
};

constexpr std::uint64_t kRead = LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR;
constexpr std::uint64_t kForFiles =
    LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_EXECUTE | kTruncate;

std::uint64_t handled_by(int version) {
  return (kRefer - 1) | (version >= 2 ? kRefer : 0) | (version >= 3 ? kTruncate : 0);
}

std::uint64_t mask_of(Rights rights) {
  switch (rights) {
    case Rights::list: return LANDLOCK_ACCESS_FS_READ_DIR;
    case Rights::read: return kRead;
    case Rights::run: return kRead | LANDLOCK_ACCESS_FS_EXECUTE;
    case Rights::device: return kRead | LANDLOCK_ACCESS_FS_WRITE_FILE | kTruncate;
    case Rights::own: break;
  }
  return kRead | LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_MAKE_REG | LANDLOCK_ACCESS_FS_MAKE_DIR |
         LANDLOCK_ACCESS_FS_REMOVE_FILE | LANDLOCK_ACCESS_FS_REMOVE_DIR | kRefer | kTruncate;
}

bool is_shortage(int error_number) {
  return error_number == EMFILE || error_number == ENFILE || error_number == ENOMEM;
}

bool is_within(const fs::path& path, const fs::path& folder) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first == folder.end();
}

}  // namespace

Error setup_error(std::string_view act) {
  const ErrorKind& kind = is_shortage(errno) ? pipeline::kOutOfResources : kInternalError;
  const std::string reason = std::generic_category().message(errno);
  return {kind, "The worker could not " + std::string(act) + ": " + reason + "."};
}

void give_up_new_privileges() {
  if (::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) throw setup_error("give up new privileges");
}

int landlock_version() {
  return static_cast<int>(
      std::max(0L, ::syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION)));
}

LandlockRules::LandlockRules(int version, std::vector<fs::path> excluded)
    : version_(version), excluded_(std::move(excluded)) {
  std::error_code ignored;
  for (fs::path& path : excluded_) path = fs::canonical(path, ignored);
  std::erase(excluded_, fs::path());
  const RulesetAttributes attributes{handled_by(version), 0, version >= 6 ? kScopeSockets | kScopeSignals : 0};
  ruleset_ =
      FileDescriptor(static_cast<int>(::syscall(SYS_landlock_create_ruleset, &attributes, sizeof attributes, 0)));
  if (!ruleset_) throw setup_error("create a Landlock ruleset");
}

FileDescriptor LandlockRules::allow(const fs::path& path, Rights rights) {
  std::error_code error;
  const fs::path real = fs::canonical(path, error);
  if (error) return {};
  if (rights == Rights::own || rights == Rights::list) return add_rule(real, rights);
  if (std::ranges::any_of(excluded_, [&](const fs::path& secret) { return is_within(real, secret); })) return {};
  if (std::ranges::none_of(excluded_, [&](const fs::path& secret) { return is_within(secret, real); })) {
    return add_rule(real, rights);
  }
  // An excluded path lies inside this folder, so grant its entries one by one. Symbolic links are skipped, because they
  // could point anywhere.
  for (const fs::directory_entry& entry : fs::directory_iterator(real, error)) {
    if (!entry.is_symlink(error)) allow(entry.path(), rights);
  }
  return {};
}

FileDescriptor LandlockRules::add_rule(const fs::path& path, Rights rights) {
  FileDescriptor opened(::open(path.c_str(), O_PATH | O_CLOEXEC));
  struct stat status {};
  if (!opened && is_shortage(errno)) throw setup_error("open " + path.native());
  if (!opened || ::fstat(opened.get(), &status) != 0) return {};
  const std::uint64_t possible = S_ISDIR(status.st_mode) ? handled_by(version_) : handled_by(version_) & kForFiles;
  const landlock_path_beneath_attr rule{mask_of(rights) & possible, opened.get()};
  // If the rule is refused for another reason, the sandbox's self-test finds out whether that matters.
  const long result = ::syscall(SYS_landlock_add_rule, ruleset_.get(), LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
  if (result != 0 && is_shortage(errno)) throw setup_error("add a Landlock rule");
  return opened;
}

void LandlockRules::enforce() const {
  give_up_new_privileges();
  if (::syscall(SYS_landlock_restrict_self, ruleset_.get(), 0) != 0) throw setup_error("enforce its Landlock rules");
}

}  // namespace stretchd::service::sandbox
