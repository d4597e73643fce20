#pragma once

#include <functional>
#include <optional>

#include "service/jobs/chunk_store.hpp"
#include "service/jobs/media_watchdog.hpp"
#include "service/jobs/running_jobs.hpp"

namespace stretchd::service::jobs {

/// Tidies the media folder after attempts and jobs. If the folder hangs, the caller may go on, and the work is done
/// when the folder is back. Thread-safe.
class Cleanup {
 public:
  Cleanup(MediaWatchdog& media, ChunkStore& chunks, pipeline::Access access)
      : media_(media), chunks_(chunks), access_(std::move(access)) {}

  /// Call this after an attempt that did not succeed. It removes the attempt's temporary files, and returns its true
  /// outcome: a success if an interrupted commit could be completed, and a postponement if the media folder was at
  /// fault. Returns nothing if the folder hangs and `may_give_up` is true.
  [[nodiscard]] std::optional<workers::Outcome> after_attempt(const store::JobRecord& record, AttemptEnd attempt_end,
                                                              const std::function<bool()>& may_give_up);

  /// Whether the media folder is to blame for a task's `outcome`. If the folder hangs, this waits until it is back or
  /// `may_give_up` is true.
  [[nodiscard]] bool media_caused(const store::JobRecord& record, const workers::Outcome& outcome,
                                  const std::function<bool()>& may_give_up);

  /// Removes the job's chunks and, unless it `succeeded`, the empty folders that it made. It does not wait for a hung
  /// folder.
  void after_job(const store::JobRecord& record, bool succeeded);

 private:
  void await_file_systems(const config::Job& job) const;
  [[nodiscard]] bool blames_media(const config::Job& job, const workers::Outcome& outcome) const;
  [[nodiscard]] workers::Outcome settle_attempt(const store::JobRecord& record, AttemptEnd attempt_end) const;
  void remove_temporary_files(const store::JobRecord& record, const config::Job& job) const;
  void remove_job_files(const store::JobRecord& record, bool succeeded) const;

  MediaWatchdog& media_;
  ChunkStore& chunks_;
  pipeline::Access access_;
};

}  // namespace stretchd::service::jobs
