#include "service/jobs/running_jobs.hpp"

#include <fmt/core.h>

#include <climits>
#include <tuple>
#include <utility>

#include "service/workers/steps.hpp"

namespace stretchd::service::jobs {
namespace {

/// A sort key: the smallest is the most urgent.
auto rank(int priority, int tasks, std::int64_t sequence) {
  return std::tuple(-std::int64_t{priority}, tasks, sequence);
}

}  // namespace

std::string join_run_id(const store::JobRecord& record) { return record.run_id() + "-join"; }

std::stop_token RunningJobs::begin(const store::JobRecord& record, double timeout_seconds, Clock::time_point now) {
  const std::lock_guard lock(mutex_);
  Run run{record.priority,
          record.sequence,
          record.kind,
          timeout_seconds,
          now,
          {.run_seconds = record.scheduling.run_seconds}};
  return runs_.emplace(record.id, std::move(run)).first->second.stop.get_token();
}

std::optional<Assignment> RunningJobs::take_step(const store::JobRecord* queued) {
  const std::lock_guard lock(mutex_);
  auto least = queued != nullptr ? rank(queued->priority, 0, queued->sequence) : rank(INT_MIN, INT_MAX, 0);
  auto chosen = runs_.end();
  for (auto each = runs_.begin(); each != runs_.end(); ++each) {
    const Run& run = each->second;
    if (run.ready() == 0 || rank(run.priority, run.tasks, run.sequence) >= least) continue;
    least = rank(run.priority, run.tasks, run.sequence);
    chosen = each;
  }
  if (chosen == runs_.end()) return std::nullopt;

  Run& run = chosen->second;
  ChunkedJob& job = run.chunked.value();
  const JobRecordPtr record = active_jobs_.find(chosen->first);
  const std::size_t step = job.start();
  ++run.tasks;
  if (job.is_join(step)) {
    return Assignment{record, run.stop.get_token(), join_run_id(*record), workers::join_step(job.chunk_plan()), step};
  }
  const std::string run_id = fmt::format("{}-part{}-{}", record->run_id(), step, run.requeued_parts);
  return Assignment{record, run.stop.get_token(), run_id, workers::part_step(job.chunk_plan(), step), step, true};
}

std::size_t RunningJobs::count_ready() const {
  std::size_t steps = 0;
  for (const auto& run : runs_) steps += run.second.ready();
  return steps;
}

std::size_t RunningJobs::ready_steps() const {
  const std::lock_guard lock(mutex_);
  return count_ready();
}

std::size_t RunningJobs::running_tasks(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  std::size_t tasks = 0;
  for (const auto& run : runs_) tasks += run.second.kind == kind ? run.second.tasks : 0;
  return tasks;
}

bool RunningJobs::await(std::chrono::milliseconds time, const std::stop_token& stop,
                        const std::function<bool(std::size_t)>& condition) const {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, stop, time, [&] { return condition(count_ready()); });
}

void RunningJobs::wake() const {
  const std::lock_guard lock(mutex_);
  changed_.notify_all();
}

void RunningJobs::set_progress(const Assignment& assignment, const pipeline::Progress& progress) {
  if (!assignment.step_index) return active_jobs_.set_progress(assignment.record->id, progress);
  const std::lock_guard lock(mutex_);
  chunked_job_of(assignment).set_progress(*assignment.step_index, progress);
  active_jobs_.set_progress(assignment.record->id, chunked_job_of(assignment).progress());
}

void RunningJobs::set_chunk_plan(const Assignment& assignment, pipeline::jobs::chunks::ChunkPlan chunk_plan) {
  const std::lock_guard lock(mutex_);
  active_jobs_.set_progress(assignment.record->id,
                            runs_.at(assignment.record->id).chunked.emplace(std::move(chunk_plan)).progress());
}

std::optional<pipeline::jobs::file::RestartRequest> RunningJobs::finish_part(const Assignment& assignment,
                                                                             pipeline::jobs::chunks::PartFile file) {
  const std::lock_guard lock(mutex_);
  ChunkedJob& job = chunked_job_of(assignment);
  job.finish(assignment.step_index.value(), std::move(file));
  active_jobs_.set_progress(assignment.record->id, job.progress());
  return pipeline::jobs::chunks::check_seams(job.chunk_plan());
}

int RunningJobs::count_fault(const Assignment& assignment) {
  const std::lock_guard lock(mutex_);
  return chunked_job_of(assignment).count_fault(assignment.step_index.value());
}

void RunningJobs::requeue_part(const Assignment& assignment) {
  const std::lock_guard lock(mutex_);
  ++runs_.at(assignment.record->id).requeued_parts;
  chunked_job_of(assignment).requeue_part(assignment.step_index.value());
  active_jobs_.set_progress(assignment.record->id, chunked_job_of(assignment).progress());
}

std::optional<AttemptEnd> RunningJobs::release(const Assignment& assignment, std::optional<AttemptEnd> attempt_end) {
  const std::lock_guard lock(mutex_);
  Run& run = runs_.at(assignment.record->id);
  if (attempt_end && !run.attempt_end) {
    run.attempt_end = std::move(attempt_end);
    run.stop.request_stop();
  }
  if (run.ready() > 0) changed_.notify_all();
  if (--run.tasks > 0 || !run.stop.stop_requested()) return std::nullopt;
  return std::move(run.attempt_end).value_or(AttemptEnd{});
}

RunningJobs::StopResult RunningJobs::cancel(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto found = runs_.find(id);
  if (found == runs_.end()) return StopResult::not_running;
  Run& run = found->second;
  run.status.canceled = true;
  return run.request_stop() ? StopResult::stopped : StopResult::stopping;
}

std::vector<std::string> RunningJobs::interrupt() {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> idle;
  for (auto& run : runs_) {
    if (run.second.request_stop()) idle.push_back(run.first);
  }
  return idle;
}

std::vector<std::string> RunningJobs::charge_time(Clock::time_point now, bool paused) {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> idle;
  for (auto& [id, run] : runs_) {
    const std::chrono::duration<double> elapsed = now - std::exchange(run.charged_until, now);
    if (paused && run.kind == store::JobKind::file) continue;
    run.status.run_seconds += elapsed.count();
    run.status.timed_out = run.status.run_seconds >= run.timeout_seconds;
    if (run.status.timed_out && run.request_stop()) idle.push_back(id);
  }
  return idle;
}

RunStatus RunningJobs::status(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = runs_.find(id);
  return found != runs_.end() ? found->second.status : RunStatus();
}

RunStatus RunningJobs::erase(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto run = runs_.extract(id);
  return run ? run.mapped().status : RunStatus();
}

bool RunningJobs::erase_unless_ending(store::JobRecord& record) {
  const std::lock_guard lock(mutex_);
  const auto found = runs_.find(record.id);
  if (found == runs_.end()) return true;
  if (found->second.status.must_end()) return false;
  record.scheduling.run_seconds = found->second.status.run_seconds;
  runs_.erase(found);
  return true;
}

}  // namespace stretchd::service::jobs
