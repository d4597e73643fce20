#include "pipeline/jobs/chunks/input_cache.hpp"

#include <utility>

namespace stretchd::pipeline::jobs::chunks {

InputCache::InputPtr InputCache::take(const ChunkPlan& plan) {
  const std::lock_guard lock(mutex_);
  if (job_id_ != plan.job_id || input_version_ != plan.context.input_version) input_.reset();
  return std::exchange(input_, nullptr);
}

void InputCache::keep(const ChunkPlan& plan, InputPtr input) {
  const std::lock_guard lock(mutex_);
  job_id_ = plan.job_id;
  input_version_ = plan.context.input_version;
  input_ = std::move(input);
}

void InputCache::clear() {
  const std::lock_guard lock(mutex_);
  input_.reset();
}

}  // namespace stretchd::pipeline::jobs::chunks
