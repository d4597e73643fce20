#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <string>

#include "config/error.hpp"
#include "service/jobs/troubles.hpp"

namespace stretchd::service::jobs {

inline constexpr ErrorKind kMediaUnavailable{"media_unavailable", "The media folder does not respond", 503, false,
                                             true};

/// A system call on a hung mount cannot be interrupted. This class notices such calls, reports Trouble::media while
/// they last, and lets a thread that must stay responsive leave them to another. Thread-safe.
class MediaWatchdog {
 public:
  using Clock = std::chrono::steady_clock;

  /// The media folder counts as hung when a Call has lasted for `patience`.
  MediaWatchdog(std::string folder, Troubles& troubles, Clock::duration patience);
  /// Waits for the work that `run` has left behind. See `settle`.
  ~MediaWatchdog();

  /// Lives for the time of some system calls that a healthy file system answers at once.
  class Call {
   public:
    explicit Call(MediaWatchdog& watchdog);
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call();

   private:
    MediaWatchdog& watchdog_;
    std::list<Clock::time_point>::iterator start_;
  };

  [[nodiscard]] Clock::duration patience() const { return patience_; }
  /// How long the oldest unfinished Call has lasted.
  [[nodiscard]] Clock::duration silence() const;
  [[nodiscard]] bool hung() const { return silence() >= patience_; }
  /// Whether it has hung at any moment from `time` until now.
  [[nodiscard]] bool hung_since(Clock::time_point time) const;
  [[nodiscard]] Error hung_error() const;

  /// Runs `work` on another thread, and waits until it ends or `give_up` returns true. Returns whether it ended, and
  /// passes its exception on. The work may outlast this call, so it must own its data.
  bool run(std::function<void()> work, const std::function<bool()>& give_up);

  /// Asks the media folder's file system for a sign of life, reports the result, and returns whether it is well.
  bool probe();
  /// Reports a hang, and starts a `probe` in the background unless the last is unfinished. Call it about once a second.
  void check();

  /// Waits for all work in the background. Returns false if the media folder hangs first.
  [[nodiscard]] bool settle() const;

 private:
  [[nodiscard]] bool start(std::function<void()> work);

  const std::string folder_;
  Troubles& troubles_;
  const Clock::duration patience_;
  std::atomic<bool> probing_ = false;

  mutable std::mutex mutex_;
  mutable std::condition_variable thread_ended_;
  std::list<Clock::time_point> calls_;  ///< When each began, oldest first.
  Clock::time_point last_hang_ended_;
  int threads_ = 0;
};

}  // namespace stretchd::service::jobs
