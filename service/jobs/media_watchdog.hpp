#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "config/error.hpp"

namespace stretchd::service::jobs {

inline constexpr ErrorKind kMediaUnavailable{"media_unavailable", "The media folder is unavailable", 503, false, true};

/// A system call on a hung mount cannot be interrupted. This class notices such calls, and a media folder that is gone.
/// It also lets a thread that must stay responsive leave them to another. Thread-safe.
class MediaWatchdog {
 public:
  using Clock = std::chrono::steady_clock;

  using Listener = std::function<void(const std::string& problem)>;

  static constexpr std::chrono::seconds kUsualPatience{5};

  /// The media folder counts as hung when a Call has lasted for `patience`. `on_check` gets the result of each check.
  explicit MediaWatchdog(std::string folder, Clock::duration patience = kUsualPatience, Listener on_check = {});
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
  /// Whether a caller that has someone waiting should give up. It has less patience than the watchdog.
  [[nodiscard]] bool slow() const { return silence() > patience_ / 5; }
  /// What is wrong with the media folder, as a sentence. Empty if nothing is.
  [[nodiscard]] std::string problem() const;
  /// If this has grown, the folder has been gone in the meantime, even if it is back.
  [[nodiscard]] std::int64_t failed_probes() const { return failed_probes_; }
  /// Throws the `problem` as kMediaUnavailable, if there is one.
  void require_available() const;
  /// The same after a `probe`. Call it before writing, so that nothing goes beneath a volume that has just gone.
  void require_available_now() {
    if (!probe()) require_available();
  }

  /// Runs `work` on another thread, and waits until it ends or `give_up` returns true. Returns whether it ended, and
  /// passes its exception on. The work may outlast this call, so it must own its data.
  bool run(std::function<void()> work, const std::function<bool()>& give_up);
  /// Like `run`, for work that returns a value. Absent if the work has not ended.
  template <class Work>
  [[nodiscard]] auto result_of(Work work, const std::function<bool()>& give_up) {
    const auto result = std::make_shared<std::optional<decltype(work())>>();
    return run([work = std::move(work), result] { *result = work(); }, give_up) ? std::move(*result) : std::nullopt;
  }

  /// Checks the media folder on this thread, and returns whether it is well.
  bool probe();
  /// Reports a hang, and starts a `probe` in the background unless the last is unfinished. Call it about once a second.
  void check();

  /// Waits for all work in the background. Returns false if the media folder hangs first.
  [[nodiscard]] bool settle() const;

 private:
  [[nodiscard]] bool start(std::function<void()> work);

  const std::string folder_;
  const bool was_mount_point_;
  const Clock::duration patience_;
  const Listener on_check_;
  std::atomic<bool> probing_ = false;
  std::atomic<std::int64_t> failed_probes_ = 0;

  mutable std::mutex mutex_;
  mutable std::condition_variable thread_ended_;
  std::list<Clock::time_point> calls_;  ///< When each began, oldest first.
  Clock::time_point last_hang_ended_;
  std::string last_probe_problem_;
  int threads_ = 0;
};

}  // namespace stretchd::service::jobs
