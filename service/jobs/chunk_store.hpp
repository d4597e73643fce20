#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "pipeline/jobs/chunks/steps.hpp"
#include "service/store/store.hpp"

namespace stretchd::service::jobs {

/// Keeps the state that a chunked job carries from one attempt to the next. The chunk plan and the list of finished
/// parts are in the database, the parts' files are in their folder, and the restart history is in memory. The database
/// records the folder for as long as it exists, so no folder is ever orphaned. Thread-safe.
class ChunkStore {
 public:
  ChunkStore(store::Store& store, pipeline::Access access) : store_(store), access_(std::move(access)) {}

  /// Adds to `chunking` what earlier attempts at its job left: their chunk plan, and what their restarts asked for.
  void restore(pipeline::jobs::chunks::ChunkOptions& chunking);
  /// Replaces the job's chunk plan, and prepares the folder for its parts. Returns a restart request if that
  /// folder cannot be made. Throws Error.
  [[nodiscard]] std::optional<pipeline::jobs::file::RestartRequest> save_plan(
      const pipeline::jobs::chunks::ChunkPlan& chunk_plan);
  /// Records a finished part. Throws Error.
  void save_part(const std::string& job_id, std::size_t part, const pipeline::jobs::chunks::PartFile& file);
  /// Records why the job must restart, and discards its parts unless the next attempt can use them. No step of the job
  /// may be running.
  void record_restart(const std::string& job_id, const pipeline::jobs::file::RestartRequest& restart);
  /// Whether the job has a chunk plan, and so may have a folder.
  [[nodiscard]] bool has_plan(const std::string& job_id) { return load(job_id).has_value(); }
  /// Removes everything that is kept for a job that is about to end.
  void remove(const std::string& job_id);

 private:
  struct RestartHistory {
    int restarts = 0;
    std::string unsplit_reason;
    bool scan_every_frame = false;
  };

  [[nodiscard]] std::optional<pipeline::jobs::chunks::ChunkPlan> load(const std::string& job_id);
  void discard(const std::string& job_id);

  store::Store& store_;
  pipeline::Access access_;
  std::mutex mutex_;
  std::map<std::string, RestartHistory> histories_;
};

}  // namespace stretchd::service::jobs
