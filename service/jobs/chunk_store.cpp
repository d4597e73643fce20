#include "service/jobs/chunk_store.hpp"

#include "pipeline/chunks/cut_json.hpp"
#include "pipeline/chunks/part_folder.hpp"
#include "service/log/log.hpp"

namespace stretchd::service {
namespace {

using pipeline::Cut;
using Remedy = pipeline::Setback::Remedy;

/// An input that is still being written would otherwise have its job begin again for ever.
constexpr int kMostSetbacks = 3;

void log_failure(const char* event, const std::string& job_id, const std::exception& error) {
  log::write(log::Level::warning, event, {{"job_id", job_id}, {"detail", error.what()}});
}

}  // namespace

std::optional<Cut> CutKeeper::load(const std::string& job_id) {
  try {
    const std::optional<StoredCut> stored = store_.find_cut(job_id);
    if (!stored) return std::nullopt;
    Cut cut = pipeline::from_text<Cut>(stored->plan);
    for (const auto& part : stored->parts) {
      cut.parts.at(part.first).file = pipeline::from_text<pipeline::PartFile>(part.second);
    }
    return cut;
  } catch (const std::exception& error) {
    log_failure("cannot read a job's chunks", job_id, error);
    return std::nullopt;
  }
}

void CutKeeper::recall(pipeline::CutOptions& cutting) {
  cutting.earlier = load(cutting.job_id);
  const std::lock_guard lock(mutex_);
  if (const auto found = troubles_.find(cutting.job_id); found != troubles_.end()) {
    cutting.whole_because = found->second.whole_because;
    cutting.scrutinise_bars = found->second.scrutinise_bars;
  }
}

void CutKeeper::adopt(const Cut& cut) {
  if (const auto earlier = load(cut.job_id); earlier && earlier->folder != cut.folder) discard(cut.job_id);
  store_.put_cut(cut.job_id, pipeline::to_text(cut));
  try {
    pipeline::PartFolder(access_, cut).prepare(cut);
  } catch (const Error& error) {
    log_failure("cannot make a folder for a job's chunks", cut.job_id, error);
    throw pipeline::Setback{"the daemon cannot make a folder for its chunks beside outputs[0]", Remedy::run_whole};
  }
}

void CutKeeper::record(const std::string& job_id, std::size_t part, const pipeline::PartFile& file) {
  store_.put_part(job_id, part, pipeline::to_text(file));
}

void CutKeeper::note(const std::string& job_id, const pipeline::Setback& setback) {
  log::write(log::Level::info, "job begins again", {{"job_id", job_id}, {"detail", setback.reason}});
  bool keeps_parts = setback.remedy == Remedy::begin_again;
  {
    const std::lock_guard lock(mutex_);
    Troubles& troubles = troubles_[job_id];
    if (setback.remedy == Remedy::scrutinise_bars) troubles.scrutinise_bars = true;
    if (setback.remedy == Remedy::run_whole || ++troubles.setbacks >= kMostSetbacks) {
      troubles.whole_because = setback.reason;
      keeps_parts = false;
    }
  }
  if (!keeps_parts) discard(job_id);
}

void CutKeeper::forget(const std::string& job_id) {
  discard(job_id);
  const std::lock_guard lock(mutex_);
  troubles_.erase(job_id);
}

void CutKeeper::discard(const std::string& job_id) {
  const std::optional<Cut> cut = load(job_id);
  if (!cut) return;
  try {
    pipeline::PartFolder(access_, *cut).remove();
    store_.remove_cut(job_id);
  } catch (const Error& error) {
    log_failure("cannot remove a job's chunks", job_id, error);
  }
}

}  // namespace stretchd::service
