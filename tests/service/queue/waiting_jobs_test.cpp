#include "service/jobs/waiting_jobs.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

namespace stretchd::service::jobs {
namespace {

using store::JobKind;
using store::OutputKey;

JobRecordPtr job(int sequence, std::vector<OutputKey> outputs, int priority = 0, int postponements = 0) {
  return std::make_shared<const store::JobRecord>(
      store::JobRecord{.sequence = sequence,
                       .id = std::to_string(sequence),
                       .priority = priority,
                       .scheduling = {.outputs = std::move(outputs), .postponements = postponements}});
}

TEST(WaitingJobs, AJobThatKeepsBeingPostponedLetsEvenLessUrgentOnesPass) {
  WaitingJobs waiting;
  const JobRecordPtr modest = job(2, {});
  const JobRecordPtr unlucky = job(1, {}, 5, kPostponementsBeforeYielding - 1);
  waiting.add(modest);
  waiting.add(unlucky);
  EXPECT_EQ(waiting.next(JobKind::file), unlucky);
  waiting.remove(unlucky);
  waiting.add(job(1, {}, 5, kPostponementsBeforeYielding));
  EXPECT_EQ(waiting.next(JobKind::file), modest);
}

bool share_an_output(const JobRecordPtr& a, const JobRecordPtr& b) {
  const auto& outputs = a->scheduling.outputs;
  return std::ranges::find_first_of(outputs, b->scheduling.outputs) != outputs.end();
}

/// The rule, spelled out: the ready jobs in the order in which they start.
std::vector<JobRecordPtr> ready_by_search(std::vector<JobRecordPtr> queued, std::vector<JobRecordPtr> ahead) {
  std::ranges::stable_sort(queued, std::greater(), &store::JobRecord::priority);
  std::vector<JobRecordPtr> ready;
  for (const JobRecordPtr& each : queued) {
    if (std::ranges::none_of(ahead, [&](const auto& other) { return share_an_output(each, other); }))
      ready.push_back(each);
    ahead.push_back(each);
  }
  return ready;
}

TEST(WaitingJobs, AgreesWithASearchOfTheWholeQueue) {
  std::mt19937 random(16);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat.
  WaitingJobs waiting;
  std::vector<JobRecordPtr> queued;
  std::vector<JobRecordPtr> running;
  const auto take_any = [&](std::vector<JobRecordPtr>& jobs) {
    JobRecordPtr taken = jobs[random() % jobs.size()];
    std::erase(jobs, taken);
    return taken;
  };
  for (int step = 1; step <= 3000; ++step) {
    const auto action = random() % 8;
    const JobRecordPtr next = waiting.next(JobKind::file);
    if (action < 3 && queued.size() < 20) {
      waiting.add(queued.emplace_back(job(step, {random() % 6, 6 + random() % 12}, static_cast<int>(random() % 3))));
    } else if (action < 5 && next) {
      waiting.remove(next);
      waiting.hold(next->scheduling.outputs, next->id);
      std::erase(queued, running.emplace_back(next));
    } else if (action < 7 && !running.empty()) {
      const JobRecordPtr ended = take_any(running);
      waiting.release(ended->scheduling.outputs, ended->id);
    } else if (!queued.empty()) {
      waiting.remove(take_any(queued));
    }
    const std::vector<JobRecordPtr> ready = ready_by_search(queued, running);
    ASSERT_EQ(waiting.size(), queued.size());
    ASSERT_EQ(waiting.ready(JobKind::file), ready.size()) << "step " << step;
    ASSERT_EQ(waiting.next(JobKind::file), ready.empty() ? nullptr : ready.front()) << "step " << step;
  }
}

}  // namespace
}  // namespace stretchd::service::jobs
