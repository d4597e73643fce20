#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "pipeline/jobs/chunks/chunk_plan.hpp"

namespace stretchd::pipeline::input::demux {
class ProbedInput;
}

namespace stretchd::pipeline::jobs::chunks {

/// Keeps a job's input open from one chunk to the next. Otherwise each chunk would read the index of the whole input,
/// and a job's cost would grow with the square of its length. Thread-safe.
class InputCache {
 public:
  using InputPtr = std::shared_ptr<input::demux::ProbedInput>;

  /// Empties the cache, and returns what it held if that is the same version of the same job's input.
  [[nodiscard]] InputPtr take(const ChunkPlan& plan);
  void keep(const ChunkPlan& plan, InputPtr input);
  /// Closes the input. Call it when no further chunk is expected, since an open file cannot be freed or unmounted.
  void clear();

 private:
  std::mutex mutex_;
  std::string job_id_;
  std::string input_version_;
  InputPtr input_;
};

}  // namespace stretchd::pipeline::jobs::chunks
