#include "pipeline/core/shortage.hpp"

extern "C" {
#include <libavutil/error.h>
}
#include <sys/mman.h>

#include <cerrno>
#include <cstddef>
#include <mutex>
#include <new>
#include <system_error>
#include <utility>
#include <vector>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::inline core {
namespace {

Error memory_error() {
  return {kOutOfMemory,
          "There was not enough memory. Ask for smaller or fewer outputs, or under the daemon raise --worker-memory."};
}

Error thread_error() {
  return {kOutOfResources,
          "A thread could not be started. Raise the limit on processes (ulimit -u, TasksMax or --pids-limit), or run "
          "less at once."};
}

}  // namespace

bool is_memory_short() {
  constexpr std::size_t kBytes = 512 << 20;  // More than a frame of the largest size takes. None of it is touched.
  void* const memory = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return true;
  munmap(memory, kBytes);
  return false;
}

void throw_if_shortage(int error_code) {
  const int cause = errno;
  if (cause == ENOMEM) throw memory_error();
  if (cause == EAGAIN || error_code == AVERROR(EAGAIN)) throw thread_error();
  // An encoder's allocation may have failed on one of its own threads, whose errno cannot be seen here.
  if (error_code == AVERROR(ENOMEM) || (error_code == AVERROR_EXTERNAL && is_memory_short())) throw memory_error();
}

std::jthread start_thread(std::function<void()> work) {
  errno = 0;
  try {
    return std::jthread(std::move(work));
  } catch (const std::system_error& failure) {
    throw_if_shortage(AVERROR(failure.code().value()));
    throw;
  }
}

void require_threads(int count) {
  std::mutex gate;
  std::vector<std::jthread> threads;
  threads.reserve(count);
  const std::lock_guard closed(gate);
  while (std::ssize(threads) < count) threads.push_back(start_thread([&] { const std::lock_guard passing(gate); }));
}

Error to_error(const std::exception& failure) {
  if (dynamic_cast<const std::bad_alloc*>(&failure) != nullptr) return memory_error();
  const auto* system = dynamic_cast<const std::system_error*>(&failure);
  if (system != nullptr && system->code() == std::errc::resource_unavailable_try_again) return thread_error();
  return {kInternalError, failure.what()};
}

}  // namespace stretchd::pipeline::inline core
