#include "service/jobs/active_jobs.hpp"

#include "service/telemetry/metrics.hpp"

namespace stretchd::service::jobs {

JobRecordPtr Watch::latest() const {
  const std::lock_guard lock(mutex_);
  return record_;
}

void Watch::update(JobRecordPtr record) {
  const std::lock_guard lock(mutex_);
  record_ = std::move(record);
  wake_();
}

void ActiveJobs::replace(Entry& entry, JobRecordPtr record) {
  Jobs& jobs = kinds_.at(record->kind);
  if (entry.record) {
    jobs.queued.erase(entry.record);
    jobs.running -= entry.record->state == store::JobState::running ? 1 : 0;
    const auto fresh = [](const store::JobRecord& job) { return job.progress.frames - job.progress.resumed_frames; };
    metrics_.count_frames(std::max<std::int64_t>(0, fresh(*record) - fresh(*entry.record)));
  }
  entry.record = std::move(record);
  jobs.running += entry.record->state == store::JobState::running ? 1 : 0;
  if (entry.record->state == store::JobState::queued) jobs.queued.insert(entry.record);
  const Jobs& files = kinds_.at(store::JobKind::file);
  const Jobs& streams = kinds_.at(store::JobKind::live);
  metrics_.set_jobs(files.queued.size() + streams.queued.size(), files.running + streams.running);
  const store::JobRecord& job = *entry.record;
  if (job.kind == store::JobKind::live)
    metrics_.set_live(job.id,
                      job.state == store::JobState::running && job.progress.live ? &*job.progress.live : nullptr);
  for (const auto& weak : entry.watches) {
    if (const auto watch = weak.lock()) watch->update(entry.record);
  }
}

void ActiveJobs::put(store::JobRecord record) {
  const auto shared = std::make_shared<const store::JobRecord>(std::move(record));
  const std::lock_guard lock(mutex_);
  replace(entries_[shared->id], shared);
}

void ActiveJobs::set_progress(const std::string& id, const pipeline::Progress& progress) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_.at(id);
  auto record = std::make_shared<store::JobRecord>(*entry.record);
  record->progress = progress;
  if (progress.live) record->report = progress.live->report;
  replace(entry, std::move(record));
}

void ActiveJobs::erase(const std::string& id) {
  const std::lock_guard lock(mutex_);
  entries_.erase(id);
}

JobRecordPtr ActiveJobs::find(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second.record;
}

std::shared_ptr<Watch> ActiveJobs::watch(const std::string& id, std::function<void()> wake) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end()) return nullptr;
  Entry& entry = found->second;
  auto watch = std::make_shared<Watch>(entry.record, std::move(wake));
  std::erase_if(entry.watches, [](const auto& weak) { return weak.expired(); });
  entry.watches.push_back(watch);
  return watch;
}

JobRecordPtr ActiveJobs::next(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  const auto& queued = kinds_.at(kind).queued;
  return queued.empty() ? nullptr : *queued.begin();
}

std::size_t ActiveJobs::queued() const { return queued(store::JobKind::file) + queued(store::JobKind::live); }

std::size_t ActiveJobs::queued(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  return kinds_.at(kind).queued.size();
}

std::size_t ActiveJobs::running(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  return kinds_.at(kind).running;
}

}  // namespace stretchd::service::jobs
