#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <future>
#include <random>
#include <set>

#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

constexpr int kJobs = 200;
constexpr int kKills = 50;
constexpr int kJobsPerKill = kJobs / kKills;

/// Submits jobs as a careful client does, while the daemon and its workers are killed.
class Faults : public testing::Test {
 protected:
  /// False if the daemon died before it answered.
  bool submit(int number) {
    json job = tiny_job(fmt::format("out/{}.mp4", number), "in.y4m", {{"webhook", {{"url", receiver.url("/")}}}});
    job["outputs"].push_back({{"url", fmt::format("out/{}.yuv", number)}, {"width", 16}, {"height", 8}});
    const Message answer = daemon.request("POST", "/v1/jobs", job.dump(), {fmt::format("Idempotency-Key: {}", number)});
    if (answer.status == 0) return false;
    EXPECT_EQ(answer.status, 201) << answer.body;
    ids.push_back(json::parse(answer.body).value("id", "refused"));
    return true;
  }

  void submit_up_to(int count) {
    while (std::ssize(ids) < count && submit(static_cast<int>(ids.size()))) {
    }
  }

  /// Strikes at a random moment of a burst of jobs, from their submission to their end.
  void strike(int round, std::chrono::microseconds burst_time) {
    const std::vector<pid_t> workers = daemon.workers();
    auto client = std::async(std::launch::async, [&] { submit_up_to((round + 1) * kJobsPerKill); });
    std::this_thread::sleep_for(burst_time * static_cast<int>(random() % 1000) / 1000);
    const bool whole_daemon = random() % 2 == 0;
    if (whole_daemon) daemon.stop(SIGKILL);
    if (!whole_daemon) kill(workers.at(random() % workers.size()), SIGKILL);
    client.get();
    if (!whole_daemon) return;
    EXPECT_TRUE(wait_until([&] { return std::ranges::none_of(workers, process_exists); }));
    daemon.start();
  }

  /// Every strike then meets jobs in flight, and none meets the same job three times.
  void await_calm() {
    for (std::size_t i = ids.size() - std::min<std::size_t>(ids.size(), 2 * kJobsPerKill); i < ids.size(); ++i) {
      daemon.await_end(ids[i]);
    }
    ASSERT_TRUE(wait_until([&] { return daemon.workers().size() == 2; }));
  }

  std::chrono::microseconds time_a_burst() {
    std::chrono::steady_clock::duration best = std::chrono::seconds(1);
    for (int burst = 0; burst < 3; ++burst) {
      const auto start = std::chrono::steady_clock::now();
      Words trial;
      for (int i = 0; i < kJobsPerKill; ++i)
        trial.push_back(daemon.submit(tiny_job(fmt::format("t{}{}.mp4", burst, i))));
      for (const std::string& id : trial) daemon.await_end(id);
      best = std::min(best, std::chrono::steady_clock::now() - start);
      for (const std::string& id : trial) daemon.request("DELETE", "/v1/jobs/" + id);
    }
    return std::chrono::duration_cast<std::chrono::microseconds>(best);
  }

  /// What the webhooks said of each job's end.
  [[nodiscard]] std::map<std::string, std::set<json>> announced_ends() const {
    std::map<std::string, std::set<json>> ends;
    for (const Message& request : receiver.requests()) {
      const json event = json::parse(request.body, nullptr, false);  // A killed sender may leave half a request.
      if (!event.is_discarded()) ends[event["data"]["id"]].insert(event["data"]);
    }
    return ends;
  }

  Peer receiver{""};
  Daemon daemon{{"--workers", "2", "--allow-host", "127.0.0.1", "--webhook-retry", "0.05"}};
  std::mt19937 random{20240607};
  Words ids;
};

TEST_F(Faults, EveryAcceptedJobEndsOnceAndEveryOutputIsWhole) {
  const auto burst_time = time_a_burst();
  for (int round = 0; round < kKills; ++round) {
    await_calm();
    strike(round, burst_time);
  }
  submit_up_to(kJobs);
  ASSERT_EQ(ids.size(), kJobs);
  await_calm();
  ASSERT_TRUE(wait_until([&] { return announced_ends().size() == kJobs; }));
  EXPECT_EQ(daemon.get("/v1/jobs?limit=1000")["jobs"].size(), kJobs);

  std::string flat_frames;
  for (int i = 0; i < kTinyFrames; ++i)
    flat_frames += std::string(16 * 8, static_cast<char>(16 + i)) + std::string(64, '\x80');
  const auto ends = announced_ends();
  std::string playlist;
  int reruns = 0;
  for (int number = 0; number < kJobs; ++number) {
    const json job = daemon.job(ids[number]);
    ASSERT_EQ(job["state"], "succeeded") << job;
    EXPECT_EQ(ends.at(ids[number]), std::set{job});
    EXPECT_TRUE(read_file(daemon.media(fmt::format("out/{}.yuv", number))) == flat_frames) << number;
    playlist += fmt::format("file out/{}.mp4\n", number);
    reruns += job["attempts"].get<int>() - 1;
  }
  EXPECT_EQ(list_files(daemon.media("out")).size(), 2 * kJobs) << "a temporary file is left";
  EXPECT_GT(reruns, 0) << "no kill met a running job";
  RecordProperty("reruns", reruns);

  write_file(daemon.media("all.txt"), playlist);
  const std::string decoded =
      ffmpeg("-xerror -f concat -i all.txt -fps_mode passthrough -f rawvideo -pix_fmt gray -", daemon.media());
  EXPECT_EQ(decoded.size(), kJobs * kTinyFrames * 16 * 16);
}

}  // namespace
}  // namespace stretchd::test
