#pragma once

#include <exception>
#include <functional>
#include <thread>

#include "config/error.hpp"

/// Recognises the failures that come from a shortage of memory or threads. Libraries report them in many ways: x264 as
/// a generic error, libvpx as a bad argument, and a thread whose stack cannot be allocated as a lack of processes.
namespace stretchd::pipeline::inline core {

/// Whether this process is close to the end of the memory that it may allocate. A demuxer or decoder also reports a
/// lack of memory when damaged data asks for an absurd amount, and this tells the two apart.
[[nodiscard]] bool is_memory_short();

/// Throws kOutOfMemory or kOutOfResources if a shortage is why a call has just failed with libav's `error_code`. It
/// reads `errno`, which must have been zeroed before that call, as `clear_logged_errors` does.
void throw_if_shortage(int error_code);

/// Throws kOutOfResources, or kOutOfMemory if there is no room for the thread's stack.
[[nodiscard]] std::jthread start_thread(std::function<void()> work);
/// Throws as `start_thread` does unless `count` more threads can run at once, which it tries.
void require_threads(int count);

/// The Error for an exception of the standard library: one of the two above, or else kInternalError.
[[nodiscard]] Error to_error(const std::exception& failure);

/// Calls `work`, and converts any exception that is not an Error into one.
template <class Work>
auto throwing_only_errors(const Work& work) {
  try {
    return work();
  } catch (const Error&) {
    throw;
  } catch (const std::exception& failure) {
    throw to_error(failure);
  }
}

}  // namespace stretchd::pipeline::inline core
