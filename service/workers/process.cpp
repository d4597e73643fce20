#include "service/workers/process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstring>
#include <fstream>
#include <system_error>
#include <thread>

#include "pipeline/core/errors.hpp"
#include "service/sandbox/broker.hpp"

namespace stretchd::service::workers {
namespace {

using pipeline::storage::FileDescriptor;

constexpr int kLockDescriptor = kNameLookupDescriptor + 1;
constexpr auto kMaxExitTime = std::chrono::seconds(1);
constexpr std::size_t kMaxOutputBytes = 2000;

void check(int error_number) {
  if (error_number == 0) return;
  throw Error(pipeline::kOutOfResources,
              fmt::format("Cannot start a worker: {}. Check the limits on processes, files and memory.",
                          std::generic_category().message(error_number)));
}

/// Duplicates `fd` above the numbers that the child's descriptors will get, so that moving one into place cannot close
/// another.
FileDescriptor duplicate_above_reserved(int fd) {
  FileDescriptor copy(fcntl(fd, F_DUPFD_CLOEXEC, kLockDescriptor + 1));
  check(copy ? 0 : errno);
  return copy;
}

std::vector<char*> worker_environment() {
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    const std::string_view entry = *variable;
    if (!entry.starts_with("STRETCHD_TOKEN") && !entry.starts_with("STRETCHD_NATS")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

/// The child inherits the daemon's mask, which blocks SIGTERM and SIGINT. A signal to the whole process group therefore
/// starts a drain and kills no worker.
pid_t spawn(const ProcessOptions& options, int channel, int output) {
  std::vector<std::string> arguments = options.setup.to_arguments();
  arguments.insert(arguments.begin(), {"stretchd", "__worker"});
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  const std::vector<char*> environment = worker_environment();
  const std::array passed{duplicate_above_reserved(channel), duplicate_above_reserved(output),
                          duplicate_above_reserved(options.lock_descriptor),
                          duplicate_above_reserved(options.broker->name_lookup_descriptor())};

  posix_spawn_file_actions_t actions;
  check(posix_spawn_file_actions_init(&actions));
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, passed[0].get(), kChannelDescriptor);
  posix_spawn_file_actions_adddup2(&actions, passed[1].get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, passed[1].get(), STDERR_FILENO);
  posix_spawn_file_actions_adddup2(&actions, passed[2].get(), kLockDescriptor);
  posix_spawn_file_actions_adddup2(&actions, passed[3].get(), kNameLookupDescriptor);
  posix_spawn_file_actions_addclosefrom_np(&actions, kLockDescriptor + 1);
  pid_t pid = 0;
  // This path stays the daemon's own program even after an upgrade has replaced the file.
  const int result = posix_spawn(&pid, "/proc/self/exe", &actions, nullptr, argv.data(), environment.data());
  posix_spawn_file_actions_destroy(&actions);
  check(result);
  return pid;
}

/// Returns the wait status. A process that takes too long to die is reaped in the background.
int kill_and_reap(pid_t pid) {
  kill(pid, SIGKILL);
  const auto until = std::chrono::steady_clock::now() + kMaxExitTime;
  while (std::chrono::steady_clock::now() < until) {
    if (int status = 0; waitpid(pid, &status, WNOHANG) != 0) return status;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  try {
    std::thread([pid] { waitpid(pid, nullptr, 0); }).detach();
  } catch (const std::system_error&) {
    // Without a thread to spare, the process stays a zombie.
  }
  return SIGKILL;
}

}  // namespace

Process::Process(const ProcessOptions& options) {
  std::array<int, 2> ends{};
  check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) == 0 ? 0 : errno);
  channel_.emplace(FileDescriptor(ends[0]));
  const FileDescriptor their_channel(ends[1]);
  const timeval send_time{.tv_sec = 10};  // Otherwise a frozen worker would block a send for ever.
  setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &send_time, sizeof send_time);

  check(pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) == 0 ? 0 : errno);
  output_ = FileDescriptor(ends[0]);
  const FileDescriptor their_output(ends[1]);
  pid_ = spawn(options, their_channel.get(), their_output.get());
}

Process::~Process() { end(); }

bool Process::receive(std::chrono::milliseconds time) {
  std::array<pollfd, 2> sources{{{.fd = channel_->fd(), .events = POLLIN}, {.fd = output_.get(), .events = POLLIN}}};
  poll(sources.data(), sources.size(), static_cast<int>(time.count()));
  if (sources[1].revents != 0) read_output();
  return sources[0].revents == 0 || channel_->fill();
}

void Process::read_output() {
  std::string block(std::size_t{1} << 16, '\0');
  const ssize_t size = ::read(output_.get(), block.data(), block.size());
  if (size == 0) output_ = FileDescriptor();
  if (size > 0) last_output_.append(block, 0, size);
  // Drop whole lines only, because the tail of a truncated URL would not be recognised, and would escape redaction.
  if (last_output_.size() > kMaxOutputBytes) {
    last_output_.erase(0, last_output_.find('\n', last_output_.size() - kMaxOutputBytes));
  }
}

std::int64_t Process::resident_bytes() const {
  std::int64_t mapped_pages = 0;
  std::int64_t resident_pages = 0;
  std::ifstream(fmt::format("/proc/{}/statm", pid_)) >> mapped_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

std::string Process::end() {
  if (!wait_status_) {
    wait_status_ = kill_and_reap(pid_);
    read_output();
  }
  const int status = *wait_status_;
  if (WIFEXITED(status)) return fmt::format("exit status {}", WEXITSTATUS(status));
  return fmt::format("signal {} ({})", WTERMSIG(status), strsignal(WTERMSIG(status)));
}

}  // namespace stretchd::service::workers
