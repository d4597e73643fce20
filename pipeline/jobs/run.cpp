#include "pipeline/jobs/run.hpp"

#include "pipeline/core/shortage.hpp"
#include "pipeline/jobs/file/one_version.hpp"
#include "pipeline/jobs/file/run_file.hpp"
#include "pipeline/jobs/live/run_live.hpp"

namespace stretchd::pipeline::jobs {

Report run_job(const config::Job& job, const RunOptions& options) {
  return throwing_only_errors([&] {
    if (job.input.live) return live::run_live(job, options);
    return file::on_one_input_version(job, options, [&] {
      file::FileRun run(job, options);
      return file::run_file_job(run);
    });
  });
}

std::variant<Report, chunks::ChunkPlan> run_or_split(const config::Job& job, const RunOptions& options,
                                                     const chunks::ChunkOptions& chunking) {
  if (job.input.live || chunking.chunk_seconds <= 0) return run_job(job, options);
  return throwing_only_errors([&] {
    return file::on_one_input_version(job, options, [&] { return chunks::split_if_long(job, options, chunking); });
  });
}

}  // namespace stretchd::pipeline::jobs
