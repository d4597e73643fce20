#include "tests/support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <stdexcept>
#include <string_view>
#include <system_error>
#include <thread>

namespace stretchd::test {
namespace {

int memory_file(std::string_view bytes = {}) {
  const int fd = memfd_create("stretchd-test", MFD_CLOEXEC);
  if (fd < 0 || pwrite(fd, bytes.data(), bytes.size(), 0) != static_cast<ssize_t>(bytes.size())) {
    throw std::system_error(errno, std::generic_category(), "memfd_create");
  }
  return fd;
}

/// Appending, so that several processes can write to it without overwriting each other.
int capture_file() {
  const int fd = memory_file("");
  fcntl(fd, F_SETFL, O_APPEND);
  return fd;
}

std::string contents(int fd) {
  struct stat status {};
  fstat(fd, &status);
  std::string bytes(status.st_size, '\0');
  bytes.resize(std::max<ssize_t>(0, pread(fd, bytes.data(), bytes.size(), 0)));
  return bytes;
}

std::vector<std::string> environment_with(std::vector<std::string> settings) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view inherited = *entry;
    const std::string_view name = inherited.substr(0, inherited.find('=') + 1);
    if (std::none_of(settings.begin(), settings.end(), [&](const auto& s) { return s.starts_with(name); })) {
      settings.emplace_back(inherited);
    }
  }
  return settings;
}

std::vector<char*> c_strings(const std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::transform(strings.begin(), strings.end(), pointers.begin(),
                 [](const auto& s) { return const_cast<char*>(s.c_str()); });
  return pointers;
}

}  // namespace

bool wait_until(const std::function<bool()>& condition, std::chrono::milliseconds timeout) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  for (std::chrono::milliseconds pause(1); !condition(); pause = std::min(pause * 2, std::chrono::milliseconds(10))) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(pause);
  }
  return true;
}

Child::Child(const std::vector<std::string>& argv, const ProcessOptions& options)
    : out_(capture_file()), err_(capture_file()) {
  const int input = memory_file(options.input);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out_, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, err_, STDERR_FILENO);
  if (!options.folder.empty()) posix_spawn_file_actions_addchdir_np(&actions, options.folder.c_str());

  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);

  const std::vector<std::string> environment = environment_with(options.environment);
  const int error = posix_spawnp(&pid_, argv.at(0).c_str(), &actions, &attributes, c_strings(argv).data(),
                                 c_strings(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(input);
  if (error != 0) {
    close(out_);
    close(err_);
    throw std::system_error(error, std::generic_category(), "cannot start " + argv[0]);
  }
}

Child::~Child() {
  // The program is reaped only here, so its number still names our group and nobody else's.
  kill(-pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
  close(out_);
  close(err_);
}

void Child::signal(int number) {
  if (running()) kill(pid_, number);
}

bool Child::running() {
  siginfo_t info{};
  if (!exit_code_ && waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT) == 0 && info.si_pid != 0) {
    exit_code_ = info.si_code == CLD_EXITED ? info.si_status : 128 + info.si_status;
  }
  return !exit_code_;
}

int Child::wait(std::chrono::milliseconds timeout) {
  if (!wait_until([this] { return !running(); }, timeout)) throw std::runtime_error("still running; it said: " + err());
  return *exit_code_;
}

std::string Child::out() const { return contents(out_); }
std::string Child::err() const { return contents(err_); }

CommandResult run(const std::vector<std::string>& argv, const ProcessOptions& options) {
  Child child(argv, options);
  const int exit_code = child.wait();
  return {exit_code, child.out(), child.err()};
}

CommandResult run_shell(const std::string& line, const ProcessOptions& options) {
  return run({"bash", "-e", "-o", "pipefail", "-c", line}, options);
}

}  // namespace stretchd::test
