#include "service/sandbox/sandbox.hpp"

#include <linux/capability.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "service/sandbox/file_sandbox.hpp"

namespace stretchd::service::sandbox {
namespace {

namespace fs = std::filesystem;

std::string absolute(const std::string& path) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(fs::absolute(path), error);
  return error ? fs::absolute(path) : real;
}

void lower_limit(int resource, rlim_t most) {
  rlimit limit{};
  ::getrlimit(resource, &limit);
  limit = {std::min(limit.rlim_cur, most), std::min(limit.rlim_max, most)};
  if (::setrlimit(resource, &limit) != 0) throw setup_error("lower its resource limits");
}

/// Root keeps only CAP_DAC_OVERRIDE, which it needs to use a media folder that another user owns.
void drop_capabilities() {
  constexpr std::uint32_t kKept = 1U << CAP_DAC_OVERRIDE;
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {};
  if (::syscall(SYS_capget, &header, sets) != 0) throw setup_error("read its capabilities");
  if (sets[0].permitted == 0 && sets[1].permitted == 0) return;
  sets[0] = {sets[0].effective & kKept, sets[0].permitted & kKept, 0};
  sets[1] = {};
  if (::syscall(SYS_capset, &header, sets) != 0) throw setup_error("drop its capabilities");
}

}  // namespace

pipeline::Access access_for(const config::Settings& settings) {
  pipeline::Access access{absolute(settings.media), settings.allowed_hosts};
  const config::NatsSettings& nats = settings.nats;
  for (const std::string& path : {settings.data, settings.config_file, settings.token_file, nats.password_file,
                                  nats.token_file, nats.creds_file, nats.ca_file, nats.cert_file, nats.key_file}) {
    if (!path.empty()) access.private_paths.push_back(absolute(path));
  }
  if (fs::path(absolute(settings.data)) / "" == fs::path(*access.media_root) / "") {
    throw Error(kInvalidValue,
                "--data is the same folder as --media, where clients could read the job database. Give it a folder of "
                "its own.");
  }
  return access;
}

Error sandbox_required_error(const std::string& problem) {
  return {kSandboxUnavailable, problem + " Give --sandbox auto to run workers without Landlock."};
}

Confinement::Confinement(const pipeline::Access& access, config::SandboxMode mode, std::int64_t memory_bytes) {
  give_up_new_privileges();
  lower_limit(RLIMIT_CORE, 0);
  lower_limit(RLIMIT_NOFILE, 4096);
  // RLIMIT_DATA counts reserved memory, such as every thread's whole stack, so it is only a generous backstop.
  if (memory_bytes > 0 && !sanitized()) lower_limit(RLIMIT_DATA, 2 * memory_bytes + (rlim_t{4} << 30));
  drop_capabilities();
  if (mode == config::SandboxMode::off) return;

  auto files = std::make_unique<FileSandbox>(access);
  problem_ = files->problem();
  if (!problem_.empty() && mode == config::SandboxMode::required) throw sandbox_required_error(problem_);
  if (!problem_.empty()) return;
  files->enforce();
  files_ = std::move(files);
  ::setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);  // The cache folder is no longer accessible.
}

Confinement::~Confinement() = default;

bool Confinement::outdated() const { return files_ && files_->outdated(); }

bool Confinement::media_replaced() const { return files_ && files_->media_replaced(); }

}  // namespace stretchd::service::sandbox
