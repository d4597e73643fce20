#include "pipeline/core/thread_group.hpp"

#include <pthread.h>

#include <utility>

#include "pipeline/core/shortage.hpp"

namespace stretchd::pipeline::inline core {

ThreadGroup::~ThreadGroup() {
  if (!threads_.empty()) stop_.request_stop();
}

void ThreadGroup::start(const char* name, std::function<void()> work) {
  const std::lock_guard lock(mutex_);
  auto body = [this, name, work = std::move(work)] {
    pthread_setname_np(pthread_self(), name);
    run_here(work);
    const std::lock_guard exit_lock(mutex_);
    --running_;
    ended_.notify_all();
  };
  threads_.reserve(threads_.size() + 1);  // So that nothing can throw once the thread waits for the lock.
  threads_.push_back(start_thread(std::move(body)));
  ++running_;
}

void ThreadGroup::run_here(const std::function<void()>& work) {
  try {
    work();
  } catch (...) {
    std::unique_lock lock(mutex_);
    if (!failure_ && !abandoned_) failure_ = std::current_exception();
    lock.unlock();
    stop_.request_stop();
  }
}

void ThreadGroup::abandon() {
  std::unique_lock lock(mutex_);
  abandoned_ = true;
  lock.unlock();
  stop_.request_stop();
}

void ThreadGroup::finish(std::chrono::milliseconds interval, const std::function<void()>& on_interval) {
  const auto all_ended = [&] {
    std::unique_lock lock(mutex_);
    return ended_.wait_for(lock, interval, [&] { return running_ == 0; });
  };
  while (!all_ended()) run_here(on_interval);
  threads_.clear();
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace stretchd::pipeline::inline core
