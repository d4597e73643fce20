#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "service/previews/request.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::previews {

inline constexpr ErrorKind kPreviewsBusy{"previews_busy", "Too many previews are waiting", 503, false, true};
inline constexpr ErrorKind kPreviewTimeout{"preview_timeout", "The preview took too long", 504, false, true};

/// Runs plans and previews, oldest first, on workers that are separate from those of jobs. All requests for one input
/// go to the same worker. That worker can then reuse a decoded frame, and a slow input does not block the others.
class Pool {
  struct Entry;

 public:
  static constexpr std::size_t kMaxWaiting = 64;

  /// Refers to a submitted request. Destroying it cancels the request, whether that is waiting or running. The pool
  /// must outlive it.
  class Handle {
   public:
    Handle(Pool& pool, std::shared_ptr<Entry> entry) : pool_(pool), entry_(std::move(entry)) {}
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
    ~Handle();

    /// Absent until the response is ready. It can be taken only once.
    [[nodiscard]] std::optional<Response> take_response();

   private:
    Pool& pool_;
    std::shared_ptr<Entry> entry_;
  };

  Pool(int workers, const workers::ProcessOptions& options);
  ~Pool();

  /// `on_response` is called from another thread, and never after the handle is destroyed. Throws kPreviewsBusy.
  [[nodiscard]] std::shared_ptr<Handle> submit(Request request, std::string input_url,
                                               std::function<void()> on_response);

 private:
  /// What the pool knows of one worker.
  struct Slot {
    std::string input_url;  ///< The input that the worker has open; empty if it has no process.
    bool busy = false;
    std::uint64_t last_used = 0;
  };

  void run_slot(Slot& slot, const workers::ProcessOptions& options, const std::stop_token& closing);
  [[nodiscard]] std::shared_ptr<Entry> take_next(Slot& slot);

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::shared_ptr<Entry>> waiting_;
  std::vector<Slot> slots_;
  std::uint64_t use_count_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace stretchd::service::previews
