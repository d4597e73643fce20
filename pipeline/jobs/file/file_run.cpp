#include "pipeline/jobs/file/file_run.hpp"

#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/job_paths.hpp"

namespace stretchd::pipeline::jobs::file {

FileRun::FileRun(const config::Job& job, const RunOptions& options)
    : job_(job),
      context_(options, {.stop = options.stop, .outputs = job.outputs.size(), .on_progress = options.on_progress}),
      read_observer_([this] { context_.progress.heartbeat(); }),
      source_options_(input::SourceOptions::for_outputs(job.outputs)) {
  plan::check_outputs(job, options.max_pixels);
  storage::check_job_paths(job, options.access);
}

input::FrameSource& FileRun::source() {
  if (!source_) source_ = std::make_unique<input::FrameSource>(job_.input, context_, source_options_);
  return *source_;
}

}  // namespace stretchd::pipeline::jobs::file
