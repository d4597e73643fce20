#include "service/jobs/media_watchdog.hpp"

#include <future>
#include <thread>

#include "service/workers/media_mount.hpp"

namespace stretchd::service::jobs {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(20);

}  // namespace

MediaWatchdog::MediaWatchdog(std::string folder, Clock::duration patience, Listener on_check)
    : folder_(std::move(folder)),
      was_mount_point_(workers::is_mount_point(folder_)),
      patience_(patience),
      on_check_(std::move(on_check)) {}

MediaWatchdog::~MediaWatchdog() {
  std::unique_lock lock(mutex_);
  thread_ended_.wait(lock, [this] { return threads_ == 0; });
}

MediaWatchdog::Call::Call(MediaWatchdog& watchdog) : watchdog_(watchdog) {
  const std::lock_guard lock(watchdog_.mutex_);
  start_ = watchdog_.calls_.insert(watchdog_.calls_.end(), Clock::now());
}

MediaWatchdog::Call::~Call() {
  const std::lock_guard lock(watchdog_.mutex_);
  if (const auto now = Clock::now(); now - *start_ >= watchdog_.patience_) watchdog_.last_hang_ended_ = now;
  watchdog_.calls_.erase(start_);
}

MediaWatchdog::Clock::duration MediaWatchdog::silence() const {
  const std::lock_guard lock(mutex_);
  return calls_.empty() ? Clock::duration() : Clock::now() - calls_.front();
}

bool MediaWatchdog::hung_since(Clock::time_point time) const {
  if (hung()) return true;
  const std::lock_guard lock(mutex_);
  return last_hang_ended_ >= time;
}

std::string MediaWatchdog::problem() const {
  if (hung()) return "The media folder, or a mount inside it, does not respond. Check its disk or file server.";
  const std::lock_guard lock(mutex_);
  return last_probe_problem_;
}

void MediaWatchdog::require_available() const {
  if (const std::string reason = problem(); !reason.empty()) throw Error(kMediaUnavailable, reason);
}

bool MediaWatchdog::start(std::function<void()> work) {
  const std::lock_guard lock(mutex_);
  try {
    std::thread([this, work = std::move(work)] {
      work();
      const std::lock_guard ending(mutex_);
      --threads_;
      thread_ended_.notify_all();
    }).detach();
  } catch (const std::system_error&) {
    return false;
  }
  ++threads_;
  return true;
}

bool MediaWatchdog::run(std::function<void()> work, const std::function<bool()>& give_up) {
  const auto task = std::make_shared<std::packaged_task<void()>>(std::move(work));
  std::future<void> result = task->get_future();
  if (!start([task] { (*task)(); })) (*task)();  // With no thread to spare, there is only this one.
  while (result.wait_for(kPollInterval) != std::future_status::ready) {
    if (give_up()) return false;
  }
  result.get();
  return true;
}

bool MediaWatchdog::probe() {
  std::string found;
  {
    const Call call(*this);
    found = workers::media_folder_problem(folder_, was_mount_point_);
    if (!found.empty()) ++failed_probes_;
    const std::lock_guard lock(mutex_);
    last_probe_problem_ = found;
  }
  if (on_check_) on_check_(problem());
  return found.empty();
}

void MediaWatchdog::check() {
  if (hung() && on_check_) on_check_(problem());
  const auto probe_once = [this] {
    probe();
    probing_ = false;
  };
  if (!probing_.exchange(true) && !start(probe_once)) probing_ = false;
}

bool MediaWatchdog::settle() const {
  while (!hung()) {
    std::unique_lock lock(mutex_);
    if (thread_ended_.wait_for(lock, kPollInterval, [this] { return threads_ == 0; })) return true;
  }
  return false;
}

}  // namespace stretchd::service::jobs
