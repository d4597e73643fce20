#include "gpu/cpu/thread_team.hpp"

#include <system_error>
#include <utility>

namespace stretchd::gpu::cpu {

ThreadTeam::~ThreadTeam() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadTeam::run(int count, bool shared, const Task& task) {
  if (!shared) {
    for (int index = 0; index < count; ++index) task(index, scratch_);
    return;
  }
  try {
    while (std::ssize(helpers_) + 1 < size_) helpers_.emplace_back([this] { help(); });
  } catch (const std::system_error&) {
    size_ = static_cast<int>(helpers_.size()) + 1;  // The system has no more threads: work with those there are.
  }
  std::unique_lock lock(mutex_);
  task_ = &task;
  count_ = count;
  begun_ = finished_ = 0;
  wake_.notify_all();
  work(lock, scratch_);
  done_.wait(lock, [this] { return finished_ == count_; });
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadTeam::help() {
  Scratch scratch;
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    work(lock, scratch);
    wake_.wait(lock, [this] { return stopping_ || begun_ < count_; });
  }
}

void ThreadTeam::work(std::unique_lock<std::mutex>& lock, Scratch& scratch) {
  while (begun_ < count_) {
    const int index = begun_++;
    std::exception_ptr failure;
    lock.unlock();
    try {
      (*task_)(index, scratch);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (failure) failure_ = failure;
    if (++finished_ == count_) done_.notify_one();
  }
}

}  // namespace stretchd::gpu::cpu
