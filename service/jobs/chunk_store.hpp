#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "pipeline/chunks/steps.hpp"
#include "service/store/store.hpp"

namespace stretchd::service::jobs {

/// What lasts from one attempt at a job to the next: its cut and finished parts, in the store and in their folder, and
/// what has gone wrong with cutting it. The store always names the folder while that exists, so none is ever
/// orphaned. Any thread may call it.
class ChunkStore {
 public:
  ChunkStore(store::Store& store, pipeline::Access access) : store_(store), access_(std::move(access)) {}

  /// Fills in `earlier`, `whole_because` and `scrutinise_bars` for the job `cutting.job_id`.
  void restore(pipeline::CutOptions& chunking);
  /// Takes `chunk_plan` in place of any earlier one, and readies its folder. Throws Error, or Setback.
  void save_plan(const pipeline::Cut& chunk_plan);
  /// Throws Error.
  void save_part(const std::string& job_id, std::size_t part, const pipeline::PartFile& file);
  /// Call it when no step of the job is running.
  void record_restart(const std::string& job_id, const pipeline::Setback& restart);
  /// For a job that is about to end: removes all of the above.
  void remove(const std::string& job_id);

 private:
  struct RestartHistory {
    int restarts = 0;
    std::string whole_because;
    bool scrutinise_bars = false;
  };

  [[nodiscard]] std::optional<pipeline::Cut> load(const std::string& job_id);
  void discard(const std::string& job_id);

  store::Store& store_;
  pipeline::Access access_;
  std::mutex mutex_;
  std::map<std::string, RestartHistory> histories_;
};

}  // namespace stretchd::service::jobs
