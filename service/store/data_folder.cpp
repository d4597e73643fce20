#include "service/store/data_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <thread>

#include "pipeline/storage/errors.hpp"

namespace stretchd::service::store {
namespace {

/// A killed process keeps its locks until the kernel has finished with it.
constexpr auto kDaemonExitTime = std::chrono::seconds(1);
constexpr auto kWorkerExitTime = std::chrono::seconds(30);
constexpr auto kRetryPause = std::chrono::milliseconds(5);

[[noreturn]] void fail_to_use(const std::string& folder, int error_number) {
  throw Error(pipeline::storage::file_error(error_number, "write", folder).kind(),
              fmt::format("Cannot write to the data folder {}: {}. Let user {} write there, or give another --data.",
                          folder, std::generic_category().message(error_number), geteuid()));
}

pipeline::storage::FileDescriptor open_lock(const std::string& folder, std::string_view name, int mode) {
  pipeline::storage::FileDescriptor file(
      ::open(fmt::format("{}/{}", folder, name).c_str(), mode | O_CREAT | O_CLOEXEC, 0600));
  if (!file) fail_to_use(folder, errno);
  return file;
}

/// Repeats `try_lock`, a system call, while another process holds the lock. False if the time ran out.
bool acquire(const std::string& folder, std::chrono::seconds timeout, const std::function<int()>& try_lock) {
  const auto until = std::chrono::steady_clock::now() + timeout;
  while (try_lock() != 0) {
    if (errno != EAGAIN && errno != EACCES) fail_to_use(folder, errno);
    if (std::chrono::steady_clock::now() > until) return false;
    std::this_thread::sleep_for(kRetryPause);
  }
  return true;
}

}  // namespace

DataFolder::DataFolder(std::string path) : path_(std::move(path)) {
  std::error_code error;
  if (std::filesystem::create_directories(path_, error)) {
    std::filesystem::permissions(path_, std::filesystem::perms::owner_all, error);
  }
  if (error) fail_to_use(path_, error.value());

  // The daemon's lock is an fcntl record lock, which belongs to this process alone. The workers' lock uses flock, which
  // is shared with every child that inherits the descriptor.
  daemon_lock_ = open_lock(path_, "daemon.lock", O_RDWR);
  struct flock whole_file = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
  if (!acquire(path_, kDaemonExitTime, [&] { return fcntl(daemon_lock_.get(), F_SETLK, &whole_file); })) {
    fcntl(daemon_lock_.get(), F_GETLK, &whole_file);
    throw Error(kDataInUse, fmt::format("The data folder {} is in use by another stretchd (process {}). Stop that one, "
                                        "or give another --data.",
                                        path_, whole_file.l_pid));
  }
  worker_lock_ = open_lock(path_, "workers.lock", O_RDWR);
  if (!acquire(path_, kWorkerExitTime, [&] { return flock(worker_lock_.get(), LOCK_EX | LOCK_NB); })) {
    throw Error(kDataInUse, fmt::format("A worker of the last stretchd on {} has not exited; it may be stuck on a "
                                        "disk. Start again when it is gone.",
                                        path_));
  }
}

}  // namespace stretchd::service::store
