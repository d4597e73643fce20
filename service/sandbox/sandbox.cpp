#include "service/sandbox/sandbox.hpp"

#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "service/sandbox/landlock.hpp"

// Defined only when a sanitizer's runtime is linked in.
extern "C" __attribute__((weak)) void __sanitizer_print_stack_trace();

namespace stretchd::service::sandbox {
namespace {

namespace fs = std::filesystem;
using Rights = LandlockRules::Rights;

constexpr const char* kLibraryFolders[] = {"/usr", "/lib", "/lib64", "/opt", "/nix/store", "/run/opengl-driver"};

// Only the parts of /etc and /proc that libraries read are allowed, because /etc holds passwords and /proc shows the
// daemon's command line.
constexpr const char* kSystemFiles[] = {
    "/etc/ld.so.cache", "/etc/localtime",
    // Name lookup.
    "/etc/resolv.conf", "/etc/hosts", "/etc/host.conf", "/etc/nsswitch.conf", "/etc/gai.conf", "/etc/services",
    "/etc/protocols", "/run/systemd/resolve", "/run/NetworkManager", "/run/resolvconf",
    // TLS.
    "/etc/ssl/certs", "/etc/ssl/openssl.cnf", "/etc/ca-certificates", "/etc/pki/ca-trust", "/etc/pki/tls/certs",
    "/etc/crypto-policies", "/etc/gnutls", "/etc/gcrypt",
    // GPU drivers.
    "/etc/vulkan", "/etc/xdg/vulkan", "/etc/drirc", "/etc/glvnd", "/etc/nvidia", "/proc/driver", "/proc/modules",
    "/proc/devices",
    // The processor, memory and a container's limits.
    "/sys", "/proc/self", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat", "/proc/sys", "/dev/urandom", "/dev/random"};

/// Environment variables that hold colon-separated paths from which a library will read.
constexpr const char* kPathVariables[] = {"SSL_CERT_FILE",    "SSL_CERT_DIR",    "LD_LIBRARY_PATH",
                                          "VK_ICD_FILENAMES", "VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES",
                                          "VK_LAYER_PATH"};

constexpr const char* kDevices[] = {"/dev/null", "/dev/zero", "/dev/dri", "/dev/kfd", "/dev/dxg", "/dev/udmabuf"};

/// A sanitizer reserves terabytes of address space, and runs a symbolizer to report.
bool sanitized() { return __sanitizer_print_stack_trace != nullptr; }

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

void allow_named_paths(LandlockRules& rules) {
  for (const char* variable : kPathVariables) {
    const char* value = std::getenv(variable);
    for (std::string_view rest = value != nullptr ? value : ""; !rest.empty();) {
      const std::string_view path = rest.substr(0, rest.find(':'));
      if (path.starts_with('/')) rules.allow(path, Rights::read);
      rest.remove_prefix(std::min(rest.size(), path.size() + 1));
    }
  }
}

void allow_devices(LandlockRules& rules) {
  for (const char* path : kDevices) rules.allow(path, Rights::device);
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator("/dev", ignored)) {
    const std::string name = entry.path().filename();
    if (name.starts_with("nvidia") || name.starts_with("mali")) rules.allow(entry.path(), Rights::device);
  }
}

void restrict_files(const pipeline::Access& access, int version) {
  LandlockRules rules(version, {access.private_paths.begin(), access.private_paths.end()});
  for (const char* path : kLibraryFolders) rules.allow(path, sanitized() ? Rights::run : Rights::read);
  for (const char* path : kSystemFiles) rules.allow(path, Rights::read);
  if (sanitized()) {
    rules.allow("/proc", Rights::read);
    rules.allow("/proc/self/exe", Rights::read);
  }
  allow_named_paths(rules);
  allow_devices(rules);
  if (access.media_root && !rules.allow(*access.media_root, Rights::own)) throw setup_error("open the media folder");
  rules.enforce();
  ::setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);  // The cache folder is no longer accessible.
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

void enter(const pipeline::Access& access, std::int64_t memory_bytes) {
  if (::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) throw setup_error("give up new privileges");
  lower_limit(RLIMIT_CORE, 0);
  lower_limit(RLIMIT_NOFILE, 4096);
  // RLIMIT_DATA counts reserved memory, such as every thread's whole stack, so it is only a generous backstop.
  if (memory_bytes > 0 && !sanitized()) lower_limit(RLIMIT_DATA, 2 * memory_bytes + (rlim_t{4} << 30));
  if (const int version = landlock_version(); version > 0) restrict_files(access, version);
  drop_capabilities();
}

}  // namespace stretchd::service::sandbox
