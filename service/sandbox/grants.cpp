#include "service/sandbox/grants.hpp"

#include <glob.h>
#include <mntent.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <span>

// Defined only when a sanitizer's runtime is linked in.
extern "C" __attribute__((weak)) void __sanitizer_print_stack_trace();

namespace stretchd::service::sandbox {
namespace {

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

// Drivers name their threads by writing to /proc/self/task/TID/comm, and NVIDIA's gives up if it cannot.
constexpr const char* kWritableFiles[] = {"/dev/null", "/dev/zero", "/dev/udmabuf", "/proc/self/task"};

// Mesa, NVIDIA, AMD's compute driver, WSL, Arm, Qualcomm and Jetson. The whole of a folder is granted.
constexpr const char* kGpuDevices[] = {"/dev/dri",      "/dev/nvidia*",  "/dev/kfd",   "/dev/dxg",   "/dev/mali*",
                                       "/dev/kgsl-3d*", "/dev/nvhost-*", "/dev/nvmap", "/dev/nvgpu", "/dev/dma_heap"};

constexpr std::array<std::string_view, 4> kSharedFileSystems{"fakeowner", "fuse.grpcfuse", "9p", "virtiofs"};

std::vector<std::string> paths_matching(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> paths;
  if (::glob(pattern.c_str(), 0, nullptr, &found) == 0) paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  ::globfree(&found);
  return paths;
}

void add_named_paths(std::vector<Grant>& grants) {
  for (const char* variable : kPathVariables) {
    const char* value = std::getenv(variable);
    for (std::string_view rest = value != nullptr ? value : ""; !rest.empty();) {
      const std::string_view path = rest.substr(0, rest.find(':'));
      if (path.starts_with('/')) grants.push_back({std::string(path)});
      rest.remove_prefix(std::min(rest.size(), path.size() + 1));
    }
  }
}

}  // namespace

std::vector<Grant> grants_for(const pipeline::Access& access) {
  std::vector<Grant> grants{{"/dev", Rights::list}};  // GPUs are found by their devices' names.
  for (const char* path : kLibraryFolders) grants.push_back({path, sanitized() ? Rights::run : Rights::read});
  for (const char* path : kSystemFiles) grants.push_back({path});
  for (const char* path : kWritableFiles) grants.push_back({path, Rights::device});
  if (sanitized()) grants.insert(grants.end(), {{"/proc"}, {"/proc/self/exe"}});
  add_named_paths(grants);
  for (const char* pattern : kGpuDevices) {
    for (std::string& path : paths_matching(pattern)) grants.push_back({std::move(path), Rights::device});
  }
  if (access.media_root) grants.push_back({*access.media_root, Rights::own});
  return grants;
}

std::vector<std::string> gpu_devices() {
  std::vector<std::string> devices;
  for (const std::string pattern : kGpuDevices) {
    for (const std::string& each : {pattern, pattern + "/*"}) {
      for (std::string& path : paths_matching(each)) {
        std::error_code ignored;
        if (!std::filesystem::is_directory(path, ignored)) devices.push_back(std::move(path));
      }
    }
  }
  std::ranges::sort(devices);
  return devices;
}

std::vector<std::string> shared_folders_in(const std::string& folder) {
  const std::unique_ptr<FILE, int (*)(FILE*)> table(::setmntent("/proc/self/mounts", "re"), &::endmntent);
  std::vector<std::string> folders;
  mntent mount{};
  std::array<char, 8192> text{};
  while (table && ::getmntent_r(table.get(), &mount, text.data(), text.size()) != nullptr) {
    const bool shared = std::ranges::count(kSharedFileSystems, mount.mnt_type) > 0;
    if (shared && std::string_view(mount.mnt_dir).starts_with(folder + '/')) folders.emplace_back(mount.mnt_dir);
  }
  return folders;
}

bool sanitized() { return __sanitizer_print_stack_trace != nullptr; }

}  // namespace stretchd::service::sandbox
