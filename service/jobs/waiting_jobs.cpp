#include "service/jobs/waiting_jobs.hpp"

#include <tuple>

namespace stretchd::service::jobs {

bool WaitingJobs::RunsBefore::operator()(const JobRecordPtr& a, const JobRecordPtr& b) const {
  const auto rank = [](const store::JobRecord& job) {
    const int yields = job.scheduling.postponements / kPostponementsBeforeYielding;
    return std::tuple(yields, -std::int64_t{job.priority}, job.sequence);
  };
  return rank(*a) < rank(*b);
}

void WaitingJobs::add(const JobRecordPtr& job) {
  ++size_;
  for (const store::OutputKey output : job->scheduling.outputs) {
    Jobs& jobs = lines_[output].jobs;
    const auto behind = std::next(jobs.insert(job).first);
    if (behind != jobs.end()) update_readiness(*behind);
  }
  update_readiness(job);
}

void WaitingJobs::remove(const JobRecordPtr& job) {
  --size_;
  ready_.at(job->kind).erase(job);
  for (const store::OutputKey output : job->scheduling.outputs) {
    lines_.at(output).jobs.erase(job);
    update_line(output);
  }
}

void WaitingJobs::hold(std::span<const store::OutputKey> outputs, const std::string& writer) {
  for (const store::OutputKey output : outputs) {
    lines_[output].writers.insert(writer);
    update_line(output);
  }
}

void WaitingJobs::release(std::span<const store::OutputKey> outputs, const std::string& writer) {
  for (const store::OutputKey output : outputs) {
    lines_.at(output).writers.extract(writer);
    update_line(output);
  }
}

std::string WaitingJobs::writer_of(store::OutputKey output) const {
  const auto line = lines_.find(output);
  return line == lines_.end() || line->second.writers.empty() ? std::string() : *line->second.writers.begin();
}

std::string WaitingJobs::blocker_of(const JobRecordPtr& job) const {
  for (const store::OutputKey output : job->scheduling.outputs) {
    const Line& line = lines_.at(output);
    if (!line.writers.empty()) return *line.writers.begin();
    if (*line.jobs.begin() != job) return (*line.jobs.begin())->id;
  }
  return {};
}

JobRecordPtr WaitingJobs::next(store::JobKind kind) const {
  const Jobs& ready = ready_.at(kind);
  return ready.empty() ? nullptr : *ready.begin();
}

void WaitingJobs::update_readiness(const JobRecordPtr& job) {
  if (blocker_of(job).empty()) {
    ready_.at(job->kind).insert(job);
  } else {
    ready_.at(job->kind).erase(job);
  }
}

void WaitingJobs::update_line(store::OutputKey output) {
  const Line& line = lines_.at(output);
  if (!line.jobs.empty()) return update_readiness(*line.jobs.begin());
  if (line.writers.empty()) lines_.erase(output);
}

}  // namespace stretchd::service::jobs
