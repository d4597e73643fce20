#include "service/jobs/media_watchdog.hpp"

#include <fmt/core.h>
#include <sys/statvfs.h>

#include <future>
#include <thread>

namespace stretchd::service::jobs {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(20);

}  // namespace

MediaWatchdog::MediaWatchdog(std::string folder, Troubles& troubles, Clock::duration patience)
    : folder_(std::move(folder)), troubles_(troubles), patience_(patience) {}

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

Error MediaWatchdog::hung_error() const {
  return {kMediaUnavailable,
          "The media folder, or a mount inside it, does not respond. Check its disk or file server."};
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
  std::string problem;
  {
    const Call call(*this);
    // Unlike stat, this is not answered from a network file system's cache.
    if (struct statvfs disk{}; ::statvfs(folder_.c_str(), &disk) != 0 && errno != ENOSYS) {
      problem = fmt::format("The media folder cannot be reached: {}. Check that it is mounted.",
                            std::generic_category().message(errno));
    }
  }
  if (!hung()) troubles_.set(Trouble::media, problem);
  return problem.empty();
}

void MediaWatchdog::check() {
  if (hung()) return troubles_.set(Trouble::media, hung_error().what());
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
