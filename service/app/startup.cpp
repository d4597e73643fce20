#include "service/app/startup.hpp"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "pipeline/core/cores.hpp"
#include "pipeline/storage/errors.hpp"
#include "service/log/log.hpp"
#include "service/workers/media_mount.hpp"

namespace stretchd::service::app {

Deadline after_seconds(double seconds) {
  return Deadline::clock::now() + std::chrono::ceil<Deadline::duration>(std::chrono::duration<double>(seconds));
}

StopSignals::StopSignals() {
  sigemptyset(&signals_);
  sigaddset(&signals_, SIGTERM);
  sigaddset(&signals_, SIGINT);
  if (const auto hang_up = std::signal(SIGHUP, SIG_IGN); hang_up != SIG_IGN) {  // Unless under nohup.
    sigaddset(&signals_, SIGHUP);
    std::signal(SIGHUP, hang_up);
  }
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  std::signal(SIGCHLD, SIG_DFL);  // If SIGCHLD were inherited as ignored, waitpid would fail.
}

bool StopSignals::wait(std::chrono::nanoseconds time) const {
  const timespec span{time / std::chrono::seconds(1), (time % std::chrono::seconds(1)).count()};
  return sigtimedwait(&signals_, nullptr, &span) > 0;
}

Deadline StopSignals::wait_while(const std::function<bool()>& busy, Deadline until) const {
  constexpr auto kCheckInterval = std::chrono::milliseconds(10);
  while (busy() && Deadline::clock::now() < until) {
    if (wait(kCheckInterval)) return Deadline::clock::now();
  }
  return until;
}

std::int64_t raise_file_limit() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  return sysconf(_SC_OPEN_MAX);
}

void log_setting_warnings(const config::Settings& settings) {
  for (const std::string& warning : settings.warnings) {
    log::write(log::Level::warning, "a setting has no effect", {{"detail", warning}});
  }
}

void make_media_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) {
    throw Error(pipeline::storage::kIoError,
                fmt::format("Cannot make the media folder {}: {}. Give another with --media.", path, error.message()));
  }
  // Not fatal: outputs may all go to URLs, or to folders further down.
  if (::access(path.c_str(), W_OK | X_OK) != 0) {
    const Error refusal = pipeline::storage::file_error(errno, "write", path);
    log::write(log::Level::warning, "no file can be made in the media folder", {{"detail", refusal.what()}});
  }
}

void exit_if_hung(const jobs::MediaWatchdog& media) {
  if (media.settle()) return;
  log::announce("stopped while the media folder does not respond");
  std::_Exit(0);
}

int worker_count(const config::Settings& settings) {
  // An encoder makes good use of about four cores; a second worker keeps short jobs from waiting behind a long one.
  const int cores = pipeline::available_cores();
  return settings.workers.value_or(cores == 1 ? 1 : std::clamp(cores / 4, 2, 16));
}

workers::LocalWorkerOptions worker_options(const config::Settings& settings, const pipeline::Access& access,
                                           int lock_descriptor, sandbox::Broker& broker) {
  const workers::ProcessSetup setup{.access = access,
                                    .memory_bytes = settings.worker_memory_bytes,
                                    .max_pixels = settings.job_limits.max_pixels,
                                    .vulkan_device = settings.vulkan_device,
                                    .max_duration_seconds = settings.max_duration_seconds,
                                    .sandbox = settings.sandbox,
                                    .media_is_mount_point = workers::is_mount_point(settings.media)};
  return {.process = {setup, lock_descriptor, &broker},
          .stall_timeout = std::chrono::duration<double>(settings.stall_timeout_seconds)};
}

}  // namespace stretchd::service::app
