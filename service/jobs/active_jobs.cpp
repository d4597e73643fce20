#include "service/jobs/active_jobs.hpp"

#include <algorithm>

#include "service/telemetry/metrics.hpp"

namespace stretchd::service::jobs {
namespace {

std::int64_t fresh_frames(const store::JobRecord& job) { return job.progress.frames - job.progress.resumed_frames; }

JobRecordPtr without_documents(store::JobRecord job) {
  std::string().swap(job.document);  // Clearing would keep the memory.
  std::string().swap(job.spec);
  return std::make_shared<const store::JobRecord>(std::move(job));
}

JobRecordPtr with_spec(store::JobRecord job, const std::string& spec) {
  job.spec = spec;
  return std::make_shared<const store::JobRecord>(std::move(job));
}

}  // namespace

JobRecordPtr Watch::latest() const {
  const std::lock_guard lock(mutex_);
  return record_;
}

void Watch::update(JobRecordPtr record) {
  const std::lock_guard lock(mutex_);
  record_ = std::move(record);
  wake_();
}

void ActiveJobs::enlist(const JobRecordPtr& record) {
  if (record->state == store::JobState::queued) waiting_.add(record);
  if (record->state != store::JobState::running) return;
  waiting_.hold(record->scheduling.outputs, record->id);
  ++running_.at(record->kind);
}

void ActiveJobs::delist(const JobRecordPtr& record) {
  if (record->state == store::JobState::queued) waiting_.remove(record);
  if (record->state != store::JobState::running) return;
  waiting_.release(record->scheduling.outputs, record->id);
  --running_.at(record->kind);
}

void ActiveJobs::replace(Entry& entry, const JobRecordPtr& record) {
  const store::JobRecord& job = *record;
  if (entry.record) {
    delist(entry.record);
    metrics_.count_frames(std::max<std::int64_t>(0, fresh_frames(job) - fresh_frames(*entry.record)));
  }
  entry.record = job.state == store::JobState::queued ? without_documents(job) : record;
  enlist(entry.record);

  metrics_.set_jobs(waiting_.size(), running_.at(store::JobKind::file) + running_.at(store::JobKind::live));
  if (job.kind == store::JobKind::live) {
    const bool has_status = job.state == store::JobState::running && job.progress.live;
    metrics_.set_live(job.id, has_status ? &*job.progress.live : nullptr);
  }
  for (const auto& weak : entry.watches) {
    if (const auto watch = weak.lock()) watch->update(record);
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
  replace(entry, record);
}

void ActiveJobs::add_output(const std::string& id, store::OutputKey output) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_.at(id);
  if (std::ranges::count(entry.record->scheduling.outputs, output) > 0) return;
  auto record = std::make_shared<store::JobRecord>(*entry.record);
  record->scheduling.outputs.push_back(output);
  replace(entry, record);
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

std::shared_ptr<Watch> ActiveJobs::watch(const std::string& id, std::function<void()> wake, const std::string& spec) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end()) return nullptr;
  Entry& entry = found->second;
  const bool queued = entry.record->state == store::JobState::queued;
  if (queued && spec.empty()) return nullptr;
  auto watch = std::make_shared<Watch>(queued ? with_spec(*entry.record, spec) : entry.record, std::move(wake));
  std::erase_if(entry.watches, [](const auto& weak) { return weak.expired(); });
  entry.watches.push_back(watch);
  return watch;
}

std::string ActiveJobs::begin_upload(store::OutputKey output) {
  const std::lock_guard lock(mutex_);
  std::string writer = waiting_.writer_of(output);
  if (!writer.empty() && writer != kUploadWriter) return writer;
  waiting_.hold({&output, 1}, kUploadWriter);
  return {};
}

void ActiveJobs::end_upload(store::OutputKey output) {
  const std::lock_guard lock(mutex_);
  waiting_.release({&output, 1}, kUploadWriter);
}

JobRecordPtr ActiveJobs::next(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  return waiting_.next(kind);
}

std::size_t ActiveJobs::ready(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  return waiting_.ready(kind);
}

std::string ActiveJobs::blocker_of(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.record->state != store::JobState::queued) return {};
  return waiting_.blocker_of(found->second.record);
}

std::size_t ActiveJobs::queued() const {
  const std::lock_guard lock(mutex_);
  return waiting_.size();
}

std::size_t ActiveJobs::running(store::JobKind kind) const {
  const std::lock_guard lock(mutex_);
  return running_.at(kind);
}

}  // namespace stretchd::service::jobs
