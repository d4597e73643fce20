#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "pipeline/chunks/steps.hpp"
#include "service/store/store.hpp"

namespace stretchd::service {

/// What lasts from one attempt at a job to the next: its cut and finished parts, in the store and in their folder, and
/// what has gone wrong with cutting it. The store always names the folder while that exists, so none is ever
/// orphaned. Any thread may call it.
class CutKeeper {
 public:
  CutKeeper(Store& store, pipeline::Access access) : store_(store), access_(std::move(access)) {}

  /// Fills in `earlier`, `whole_because` and `scrutinise_bars` for the job `cutting.job_id`.
  void recall(pipeline::CutOptions& cutting);
  /// Takes `cut` in place of any earlier one, and readies its folder. Throws Error, or Setback.
  void adopt(const pipeline::Cut& cut);
  /// Throws Error.
  void record(const std::string& job_id, std::size_t part, const pipeline::PartFile& file);
  /// Call it when no step of the job is running.
  void note(const std::string& job_id, const pipeline::Setback& setback);
  /// For a job that is about to end: removes all of the above.
  void forget(const std::string& job_id);

 private:
  struct Troubles {
    int setbacks = 0;
    std::string whole_because;
    bool scrutinise_bars = false;
  };

  [[nodiscard]] std::optional<pipeline::Cut> load(const std::string& job_id);
  void discard(const std::string& job_id);

  Store& store_;
  pipeline::Access access_;
  std::mutex mutex_;
  std::map<std::string, Troubles> troubles_;
};

}  // namespace stretchd::service
