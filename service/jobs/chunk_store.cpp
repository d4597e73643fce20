#include "service/jobs/chunk_store.hpp"

#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::jobs {
namespace {

using Remedy = pipeline::jobs::file::RestartRequest::Remedy;

/// After this many restarts a job runs without chunks. An input that is still being written would otherwise restart it
/// for ever.
constexpr int kMaxRestarts = 3;

void log_failure(const char* event, const std::string& job_id, const std::exception& error) {
  log::write(log::Level::warning, event, {{"job_id", job_id}, {"detail", error.what()}});
}

}  // namespace

std::optional<pipeline::jobs::chunks::ChunkPlan> ChunkStore::load(const std::string& job_id) {
  try {
    const std::optional<store::StoredChunkPlan> stored = store_.find_chunk_plan(job_id);
    if (!stored) return std::nullopt;
    pipeline::jobs::chunks::ChunkPlan chunk_plan =
        pipeline::jobs::chunks::from_text<pipeline::jobs::chunks::ChunkPlan>(stored->plan);
    for (const auto& part : stored->parts) {
      chunk_plan.parts.at(part.first).file =
          pipeline::jobs::chunks::from_text<pipeline::jobs::chunks::PartFile>(part.second);
    }
    return chunk_plan;
  } catch (const std::exception& error) {
    log_failure("cannot read a job's chunks", job_id, error);
    return std::nullopt;
  }
}

void ChunkStore::restore(pipeline::jobs::chunks::ChunkOptions& chunking) {
  chunking.earlier = load(chunking.job_id);
  const std::lock_guard lock(mutex_);
  if (const auto found = histories_.find(chunking.job_id); found != histories_.end()) {
    chunking.unsplit_reason = found->second.unsplit_reason;
    chunking.scan_every_frame = found->second.scan_every_frame;
  }
}

std::optional<pipeline::jobs::file::RestartRequest> ChunkStore::save_plan(
    const pipeline::jobs::chunks::ChunkPlan& chunk_plan) {
  if (const auto earlier = load(chunk_plan.job_id); earlier && earlier->folder != chunk_plan.folder) {
    discard(chunk_plan.job_id);
  }
  store_.put_chunk_plan(chunk_plan.job_id, pipeline::jobs::chunks::to_text(chunk_plan));
  try {
    return pipeline::jobs::chunks::PartFolder(access_, chunk_plan).prepare(chunk_plan);
  } catch (const Error& error) {
    log_failure("cannot make a folder for a job's chunks", chunk_plan.job_id, error);
    return pipeline::jobs::file::RestartRequest{"the daemon cannot make a folder for its chunks beside outputs[0]",
                                                Remedy::run_unsplit};
  }
}

void ChunkStore::save_part(const std::string& job_id, std::size_t part, const pipeline::jobs::chunks::PartFile& file) {
  store_.put_part(job_id, part, pipeline::jobs::chunks::to_text(file));
}

void ChunkStore::record_restart(const std::string& job_id, const pipeline::jobs::file::RestartRequest& restart) {
  log::write(log::Level::info, "job begins again", {{"job_id", job_id}, {"detail", restart.reason}});
  bool keeps_parts = restart.remedy == Remedy::retry;
  {
    const std::lock_guard lock(mutex_);
    RestartHistory& history = histories_[job_id];
    if (restart.remedy == Remedy::scan_every_frame) history.scan_every_frame = true;
    if (restart.remedy == Remedy::run_unsplit || ++history.restarts >= kMaxRestarts) {
      history.unsplit_reason = restart.reason;
      keeps_parts = false;
    }
  }
  if (!keeps_parts) discard(job_id);
}

void ChunkStore::remove(const std::string& job_id) {
  discard(job_id);
  const std::lock_guard lock(mutex_);
  histories_.erase(job_id);
}

void ChunkStore::discard(const std::string& job_id) {
  const std::optional<pipeline::jobs::chunks::ChunkPlan> chunk_plan = load(job_id);
  if (!chunk_plan) return;
  try {
    pipeline::jobs::chunks::PartFolder(access_, *chunk_plan).remove();
    store_.remove_chunk_plan(job_id);
  } catch (const Error& error) {
    log_failure("cannot remove a job's chunks", job_id, error);
  }
}

}  // namespace stretchd::service::jobs
