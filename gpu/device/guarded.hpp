#pragma once

#include <new>

#include "gpu/core/status.hpp"

namespace stretchd::gpu {

/// Runs `work`, which returns a Status or a Result, and returns a back end's exception as its failure.
template <class Work>
auto guarded(Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const DeviceError& error) {
    return error.status();
  } catch (const std::bad_alloc&) {
    return Status{HResult::out_of_memory, "out_of_memory", "There is not enough memory."};
  }
}

}  // namespace stretchd::gpu
