#include "service/jobs/cleanup.hpp"

#include <fcntl.h>
#include <sys/statvfs.h>

#include "config/problem.hpp"
#include "pipeline/package/recovery.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/new_folders.hpp"
#include "pipeline/storage/resolve_path.hpp"
#include "service/log/log.hpp"
#include "service/workers/commit_record.hpp"

namespace stretchd::service::jobs {
namespace {

using workers::Outcome;

/// Absent if the stored document is damaged.
std::optional<config::Job> job_of(const store::JobRecord& record) {
  try {
    return record.job();
  } catch (const Error&) {
    return std::nullopt;
  }
}

/// Returns when the file system that holds `url` has answered. One that is frozen still answers reads, so for an output
/// a file without a name is made as well.
void touch_file_system(const pipeline::Access& access, const std::string& url, bool is_output) {
  namespace storage = pipeline::storage;
  try {
    if (!storage::is_path(url)) return;
    const storage::ResolvedPath path = storage::resolve_path(access, url, "read");
    struct statvfs disk {};
    ::fstatvfs(path.folder.get(), &disk);
    if (!is_output) return;
    const storage::FileDescriptor unnamed(::openat(path.folder.get(), ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600));
  } catch (const Error&) {
    // A refusal is an answer too.
  }
}

}  // namespace

/// Returns when every file system that the job uses has answered.
void Cleanup::await_file_systems(const config::Job& job) const {
  const auto touch = [this](const std::string& url, bool is_output) {
    const MediaWatchdog::Call call(media_);
    touch_file_system(access_, url, is_output);
  };
  touch(job.input.url, false);
  for (const config::Output& output : job.outputs) touch(output.url, true);
}

bool Cleanup::blames_media(const config::Job& job, const Outcome& outcome) const {
  const auto start = MediaWatchdog::Clock::now();
  await_file_systems(job);
  if (outcome.kind != Outcome::Kind::failed && outcome.kind != Outcome::Kind::lost) return false;
  const bool stalled = config::problem_field(outcome.problem, "code") == workers::kWorkerStalled.code;
  return (stalled && media_.hung_since(start)) || !media_.probe();
}

bool Cleanup::media_caused(const store::JobRecord& record, const Outcome& outcome,
                           const std::function<bool()>& may_give_up) {
  const auto examine = [this, job = job_of(record), outcome] { return job && blames_media(*job, outcome); };
  return media_.result_of(examine, [&] { return media_.slow() && may_give_up(); }).value_or(true);
}

void Cleanup::remove_temporary_files(const store::JobRecord& record, const config::Job& job) const {
  for (const std::string& run_id : {record.run_id(), join_run_id(record)}) {
    pipeline::package::remove_staged_outputs(job, access_, run_id);
  }
}

Outcome Cleanup::settle_attempt(const store::JobRecord& record, AttemptEnd attempt_end) const {
  Outcome outcome = std::move(attempt_end.outcome);
  const std::optional<config::Job> job = job_of(record);
  if (!job) return outcome;
  const bool failed = outcome.kind == Outcome::Kind::failed;
  const bool met_outage = failed && media_.failed_probes() != record.scheduling.failed_probes;
  if (blames_media(*job, outcome) || met_outage) outcome.kind = Outcome::Kind::postponed;
  try {
    const bool interrupted = !record.commit_record.empty() && !failed;
    if (auto report = interrupted ? workers::recover_commit(record.commit_record, *job, access_) : std::nullopt) {
      outcome = {.kind = Outcome::Kind::succeeded, .report = std::move(*report)};
    }
  } catch (const std::exception& error) {
    log::write(log::Level::warning, "cannot complete a job's outputs",
               {{"job_id", record.id}, {"detail", error.what()}});
  }
  remove_temporary_files(record, *job);
  if (attempt_end.restart) chunks_.record_restart(record.id, *attempt_end.restart);
  return outcome;
}

std::optional<Outcome> Cleanup::after_attempt(const store::JobRecord& record, AttemptEnd attempt_end,
                                              const std::function<bool()>& may_give_up) {
  const auto settle = [this, record, ending = std::move(attempt_end)] { return settle_attempt(record, ending); };
  return media_.result_of(settle, [&] { return media_.slow() && may_give_up(); });
}

void Cleanup::remove_job_files(const store::JobRecord& record, bool succeeded) const {
  const std::optional<config::Job> job = job_of(record);
  if (job) await_file_systems(*job);
  chunks_.remove(record.id);
  if (succeeded || !job || record.missing_folders.empty()) return;
  remove_temporary_files(record, *job);  // After a hang, `after_attempt` may not have got that far.
  const std::vector<config::Output> files = pipeline::storage::with_masters_as_outputs(*job).outputs;
  for (std::size_t index = 0; index < std::min(files.size(), record.missing_folders.size()); ++index) {
    pipeline::storage::remove_empty_folders(access_, files[index].url, record.missing_folders[index]);
  }
}

void Cleanup::after_job(const store::JobRecord& record, bool succeeded) {
  const bool made_folders = !succeeded && record.attempts > 0 && !record.missing_folders.empty();
  if (!made_folders && !chunks_.has_plan(record.id)) return chunks_.remove(record.id);
  media_.run([this, record, succeeded] { remove_job_files(record, succeeded); }, [this] { return media_.slow(); });
}

}  // namespace stretchd::service::jobs
