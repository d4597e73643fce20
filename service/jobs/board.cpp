#include "service/jobs/board.hpp"

#include "service/telemetry/metrics.hpp"

namespace stretchd::service {

RecordPtr Watch::latest() const {
  const std::lock_guard lock(mutex_);
  return record_;
}

void Watch::update(RecordPtr record) {
  const std::lock_guard lock(mutex_);
  record_ = std::move(record);
  wake_();
}

void Board::replace(Entry& entry, RecordPtr record) {
  if (entry.record) {
    queued_.erase(entry.record);
    running_ -= entry.record->state == JobState::running ? 1 : 0;
    metrics_.count_frames(std::max<std::int64_t>(0, record->progress.frames - entry.record->progress.frames));
  }
  entry.record = std::move(record);
  running_ += entry.record->state == JobState::running ? 1 : 0;
  if (entry.record->state == JobState::queued) {
    queued_.insert(entry.record);
    job_queued_.notify_all();
  }
  metrics_.set_jobs(queued_.size(), running_);
  for (const auto& weak : entry.watches) {
    if (const auto watch = weak.lock()) watch->update(entry.record);
  }
}

void Board::post(Record record) {
  const auto shared = std::make_shared<const Record>(std::move(record));
  const std::lock_guard lock(mutex_);
  replace(entries_[shared->id], shared);
}

void Board::set_progress(const std::string& id, const pipeline::Progress& progress) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_.at(id);
  auto record = std::make_shared<Record>(*entry.record);
  record->progress = progress;
  replace(entry, std::move(record));
}

void Board::erase(const std::string& id) {
  const std::lock_guard lock(mutex_);
  entries_.erase(id);
}

RecordPtr Board::find(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second.record;
}

std::shared_ptr<Watch> Board::watch(const std::string& id, std::function<void()> wake) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end()) return nullptr;
  Entry& entry = found->second;
  auto watch = std::make_shared<Watch>(entry.record, std::move(wake));
  std::erase_if(entry.watches, [](const auto& weak) { return weak.expired(); });
  entry.watches.push_back(watch);
  return watch;
}

RecordPtr Board::next() const {
  const std::lock_guard lock(mutex_);
  return queued_.empty() ? nullptr : *queued_.begin();
}

bool Board::await_queued(std::chrono::milliseconds time, const std::stop_token& stop) const {
  std::unique_lock lock(mutex_);
  return job_queued_.wait_for(lock, stop, time, [this] { return !queued_.empty(); });
}

std::size_t Board::queued() const {
  const std::lock_guard lock(mutex_);
  return queued_.size();
}

std::size_t Board::running() const {
  const std::lock_guard lock(mutex_);
  return running_;
}

}  // namespace stretchd::service
