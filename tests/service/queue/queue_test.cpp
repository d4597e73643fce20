// The queue, its scheduler and its running jobs, with the test in the place of the workers and of the clock.
#include "service/jobs/queue.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <future>

#include "config/job_document.hpp"
#include "config/problem.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "service/telemetry/metrics.hpp"
#include "tests/config/error_of.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::service::jobs {
namespace {

using namespace std::chrono_literals;
using store::JobKind;
using store::JobState;
using test::json;
using workers::Outcome;
using Kind = Outcome::Kind;

Outcome outcome(Kind kind) { return Outcome::of(kind, Error(workers::kWorkerCrashed, "As the test says.")); }

/// The result of a first task that splits its job.
Outcome split_into(std::size_t parts) {
  pipeline::jobs::chunks::ChunkPlan plan{.folder = "."};
  plan.parts.resize(parts);
  return {.kind = Kind::succeeded, .result = R"({"cut":)" + pipeline::jobs::chunks::to_text(plan) + "}"};
}

Outcome part_done() {
  return {.kind = Kind::succeeded,
          .result = R"({"file":)" + pipeline::jobs::chunks::to_text(pipeline::jobs::chunks::PartFile{}) + "}"};
}

class QueueTest : public testing::Test {
 protected:
  QueueTest() {
    test::write_file(folder / "media/in.y4m", test::tiny_clip());
    restart();
  }

  void restart() {
    queue.reset();
    active.emplace(metrics);
    queue.emplace(store, *active, metrics,
                  QueueOptions{.scheduler = {.access = {folder / "media", {"127.0.0.1"}},
                                             .job_timeout_seconds = 3600,
                                             .media_patience = media_patience},
                               .max_queued = 100,
                               .retention = 1h});
  }

  std::string submit(const std::string& output, const json& extra = json::object()) {
    return queue->submit(config::read_job(test::tiny_job(output, "in.y4m", extra).dump()), "").record.id;
  }
  Scheduler& scheduler() { return queue->scheduler(); }
  Assignment take(JobKind kind = JobKind::file) { return scheduler().take(kind).value(); }
  void run_next(Outcome result) { scheduler().finish_task(take(), std::move(result)); }
  store::JobRecord job(const std::string& id) {
    return *queue->watch(id, [] {})->latest();
  }
  std::string error_code(const std::string& id) { return config::problem_field(job(id).error, "code"); }
  void advance_to(std::chrono::seconds from_now) { scheduler().enforce_timeouts(RunningJobs::Clock::now() + from_now); }
  void execute(const std::string& sql) const { store::Database(folder / "jobs.db").run_script(sql); }
  [[nodiscard]] bool has_chunk_folder(const std::string& id) const {
    return std::filesystem::exists(folder / ("media/.stretchd-" + id + ".chunks"));
  }

  test::TempDir folder;
  std::chrono::milliseconds media_patience = test::kPatience;
  store::Store store{folder / "jobs.db"};
  telemetry::Metrics metrics{1};
  std::optional<ActiveJobs> active;
  std::optional<Queue> queue;
};

TEST_F(QueueTest, AQueuedJobsDocumentIsReadFromTheDatabaseWhenItIsNeeded) {
  const std::string id = submit("a.y4m", {{"labels", {{"note", "kept"}}}});
  EXPECT_EQ(active->find(id)->document + active->find(id)->spec, "");
  EXPECT_TRUE(test::mentions(job(id).spec, "kept"));
  const Assignment first = take();
  EXPECT_TRUE(test::mentions(first.record->document, "kept"));
  scheduler().finish_task(first, outcome(Kind::lost));
  EXPECT_EQ(active->find(id)->document, "");
  EXPECT_TRUE(test::mentions(take().record->document, "kept"));
}

TEST_F(QueueTest, TheThirdLostWorkerFailsAJobAndTheMachinesTroubleNeverDoes) {
  const std::string id = submit("a.y4m");
  for (int round = 0; round < 2; ++round) {
    for (const Kind kind : {Kind::not_started, Kind::postponed, Kind::lost}) run_next(outcome(kind));
  }
  EXPECT_EQ(job(id).state, JobState::queued);
  EXPECT_EQ(job(id).attempts, 2);
  run_next(outcome(Kind::lost));
  EXPECT_EQ(error_code(id), "worker_crashed");
}

TEST_F(QueueTest, ACancelBeforeTheCommitForbidsItAndOneAfterComesTooLate) {
  const std::string early = submit("a.y4m");
  const Assignment first = take();
  queue->cancel(early);
  EXPECT_TRUE(first.stop.stop_requested());
  EXPECT_FALSE(scheduler().begin_commit(first, "{}"));
  EXPECT_EQ(job(early).state, JobState::running);
  scheduler().finish_task(first, {});
  EXPECT_EQ(job(early).state, JobState::canceled);

  const std::string late = submit("b.y4m");
  const Assignment second = take();
  EXPECT_TRUE(scheduler().begin_commit(second, "{}"));
  queue->cancel(late);
  scheduler().finish_task(second, {.kind = Kind::succeeded});
  EXPECT_EQ(job(late).state, JobState::succeeded);
}

TEST_F(QueueTest, ATimeoutCountsEveryAttemptAndNoTimeInTheQueue) {
  const std::string id = submit("a.y4m", {{"timeout", 1000}});
  advance_to(5000s);
  const Assignment first = take();
  advance_to(600s);
  EXPECT_FALSE(first.stop.stop_requested());
  scheduler().finish_task(first, outcome(Kind::lost));
  const Assignment second = take();
  advance_to(600s);
  EXPECT_TRUE(second.stop.stop_requested());
  scheduler().finish_task(second, {});
  EXPECT_EQ(error_code(id), "job_timeout");
}

TEST_F(QueueTest, TheDaemonsTimeoutSparesLiveJobsAndAPause) {
  submit("a.y4m");
  submit("b.ts", {{"input", {{"url", "udp://127.0.0.1:9"}, {"live", true}}}});
  const Assignment file = take();
  const Assignment live = take(JobKind::live);
  queue->troubles().set(Trouble::database, "It is full.");
  advance_to(5000s);
  queue->troubles().set(Trouble::database, "");
  advance_to(8000s);
  EXPECT_FALSE(file.stop.stop_requested());
  advance_to(9000s);
  EXPECT_TRUE(file.stop.stop_requested());
  EXPECT_FALSE(live.stop.stop_requested());
}

TEST_F(QueueTest, ADatabaseThatRefusesWritesPausesTheQueueAndHoldsTheCommit) {
  const std::string running = submit("a.y4m");
  const std::string queued = submit("b.y4m");
  const Assignment task = take();
  execute("CREATE TRIGGER jam BEFORE UPDATE ON jobs BEGIN SELECT RAISE(FAIL, 'jammed'); END");
  EXPECT_FALSE(scheduler().take(JobKind::file));
  EXPECT_TRUE(test::mentions(queue->troubles().reason(), "jammed"));
  EXPECT_EQ(scheduler().ready(JobKind::file), 0);
  EXPECT_EQ(job(queued).attempts, 0);

  queue->run_maintenance();
  auto commit = std::async(std::launch::async, [&] { return scheduler().begin_commit(task, "{}"); });
  ASSERT_TRUE(test::wait_until([&] { return queue->troubles().has(Trouble::database); }));
  execute("DROP TRIGGER jam");
  EXPECT_TRUE(commit.get());
  queue->run_maintenance();
  EXPECT_EQ(take().record->id, queued);
}

TEST_F(QueueTest, AHungCallPausesTheQueueButNotCancels) {
  media_patience = 200ms;
  restart();
  const std::string started = submit("new/a.y4m");
  const std::string queued = submit("b.y4m");
  const Assignment task = take();
  {
    const MediaWatchdog::Call stuck(queue->media());
    ASSERT_TRUE(test::wait_until([&] { return queue->media().hung(); }));
    queue->run_maintenance();
    EXPECT_FALSE(scheduler().take(JobKind::file));
    EXPECT_EQ(test::error_of([&] { submit("c.y4m"); }).code, "media_unavailable");
    queue->cancel(started);
    scheduler().finish_task(task, {});
    EXPECT_EQ(job(started).state, JobState::canceled);
  }
  ASSERT_TRUE(test::wait_until([&] {
    queue->run_maintenance();
    return scheduler().ready(JobKind::file) > 0;
  }));
  EXPECT_EQ(take().record->id, queued);
}

TEST_F(QueueTest, AFailureDuringAnOutageThatIsOverGetsOneMoreRun) {
  const std::string id = submit("a.y4m");
  const Assignment task = take();
  std::filesystem::rename(folder / "media", folder / "away");
  ASSERT_FALSE(queue->media().probe());
  std::filesystem::rename(folder / "away", folder / "media");
  scheduler().finish_task(task, outcome(Kind::failed));
  ASSERT_EQ(job(id).state, JobState::queued);
  run_next(outcome(Kind::failed));
  EXPECT_EQ(job(id).state, JobState::failed);
  EXPECT_EQ(job(id).attempts, 1);
}

TEST_F(QueueTest, ChunkedJobsShareTheWorkersAndJoinLast) {
  const std::string first = submit("a.y4m");
  run_next(split_into(2));
  const std::string second = submit("b.y4m");
  const Assignment part = take();
  const Assignment other_job = take();
  const Assignment last_part = take();
  EXPECT_EQ((test::Words{part.record->id, other_job.record->id, last_part.record->id}),
            (test::Words{first, second, first}));
  scheduler().finish_task(part, part_done());
  EXPECT_FALSE(scheduler().take(JobKind::file));
  scheduler().finish_task(last_part, part_done());
  const Assignment join = take();
  EXPECT_FALSE(join.is_part);
  EXPECT_TRUE(has_chunk_folder(first));
  scheduler().finish_task(join, {.kind = Kind::succeeded});
  EXPECT_EQ(job(first).state, JobState::succeeded);
  EXPECT_FALSE(has_chunk_folder(first));
}

TEST_F(QueueTest, APartRunsAgainUnderANewIdAndOnlyALossCosts) {
  const std::string id = submit("a.y4m");
  run_next(split_into(1));
  std::set<std::string> run_ids;
  for (const Kind kind : {Kind::not_started, Kind::not_started, Kind::not_started, Kind::lost}) {
    EXPECT_EQ(job(id).attempts, 1);
    const Assignment part = take();
    EXPECT_TRUE(run_ids.insert(part.run_id).second);
    scheduler().finish_task(part, outcome(kind));
  }
  EXPECT_EQ(job(id).attempts, 2);
  EXPECT_EQ(job(id).state, JobState::running);
}

TEST_F(QueueTest, AFailedPartStopsTheOthersAndTheJobEndsWithTheLast) {
  const std::string id = submit("a.y4m");
  run_next(split_into(3));
  const Assignment failing = take();
  const Assignment other = take();
  scheduler().finish_task(failing, outcome(Kind::failed));
  EXPECT_TRUE(other.stop.stop_requested());
  EXPECT_FALSE(scheduler().take(JobKind::file));
  EXPECT_EQ(job(id).state, JobState::running);
  scheduler().finish_task(other, {});
  EXPECT_EQ(job(id).state, JobState::failed);
  EXPECT_FALSE(has_chunk_folder(id));
}

TEST_F(QueueTest, AChunkedJobBetweenTasksOrRestartsCanBeCanceledWithItsFolders) {
  for (const bool restarts : {false, true}) {
    const std::string id = submit("kept/new/a.m3u8");
    std::filesystem::create_directories(folder / "media/kept/new");
    test::write_file(folder / "media/kept/other", "x");
    run_next(split_into(2));
    if (restarts) restart();
    EXPECT_EQ(job(id).state, restarts ? JobState::queued : JobState::running);
    EXPECT_TRUE(has_chunk_folder(id));
    queue->cancel(id);
    EXPECT_EQ(job(id).state, JobState::canceled);
    EXPECT_FALSE(has_chunk_folder(id));
    EXPECT_FALSE(std::filesystem::exists(folder / "media/kept/new"));
    EXPECT_TRUE(std::filesystem::exists(folder / "media/kept/other"));
  }
}

TEST_F(QueueTest, AJobThatIsDamagedWhileItWaitsFailsAndTheNextRuns) {
  const std::string damaged = submit("a.y4m");
  execute("UPDATE jobs SET document = 'x'");
  const std::string next = submit("a.y4m");
  EXPECT_FALSE(scheduler().take(JobKind::file));
  EXPECT_EQ(error_code(damaged), "job_damaged");
  EXPECT_EQ(take().record->id, next);
}

}  // namespace
}  // namespace stretchd::service::jobs
