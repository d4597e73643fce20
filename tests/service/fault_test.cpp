#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <future>
#include <map>
#include <random>
#include <set>
#include <thread>

#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/playlist.hpp"

// STRETCHD_TEST_KILLS sets the number of kills, and STRETCHD_TEST_SEED the choice of moments and victims.
namespace stretchd::test {
namespace {

namespace fs = std::filesystem;
using std::chrono::microseconds;

constexpr int kJobsPerRound = 3;
/// A job that loses three workers fails, so a round has fewer kills than that.
constexpr int kKillsPerRound = 2;
constexpr int kClipFrames = 200;
constexpr int kFramesPerSecond = 25;
constexpr std::size_t kLumaBytes = 16 * 16;
constexpr std::size_t kFrameBytes = kLumaBytes * 3 / 2;
constexpr microseconds kUploadTime{20'000};

int number_from(const char* variable, int fallback) {
  const char* text = std::getenv(variable);
  return text == nullptr ? fallback : std::stoi(text);
}

/// A kind of job. In the names of its outputs, {} is the job's number; a name without it is overwritten each time.
struct Kind {
  const char* name;
  Words outputs;
  int frames;
  double keyframe_interval = 1;  ///< One that is longer than the daemon's chunks keeps a long job whole.
  const char* master_playlist = "";
  bool canceled = false;
};

const Kind kKinds[] = {
    {"small", {"out/{}.mp4"}, 5},
    {"several outputs", {"out/{}.yuv", "several/{}/a.mp4", "several/{}/deeper/b.yuv"}, 5},
    {"chunked", {"chunked/{}/a.mp4", "out/{}.yuv"}, 70},
    {"HLS", {"hls/{}/index.m3u8"}, 110, 2},
    {"chunked ladder", {"ladder/{}/a/index.m3u8", "ladder/{}/b/index.m3u8"}, 70, 1, "ladder/{}/master.m3u8"},
    {"replacing", {"replaced/index.m3u8", "replaced/a.yuv"}, 110, 2},
    {"canceled", {"canceled/{}/a.m3u8", "canceled/{}/deeper/b.mp4"}, 110, 2, "", true},
};

/// A job that converts a part of the tiny clip without loss, so that every byte of its frames is known.
struct Order {
  const Kind* kind;
  int number;
  std::string id;  ///< Empty until the daemon has accepted it.

  [[nodiscard]] std::string path(const std::string& name) const { return fmt::format(fmt::runtime(name), number); }
  [[nodiscard]] bool replaces() const { return path(kind->outputs[0]) == kind->outputs[0]; }
  [[nodiscard]] int first_frame() const { return number % (kClipFrames - kind->frames); }

  [[nodiscard]] json document(const std::string& webhook) const {
    json job{{"input",
              {{"url", "clip.y4m"},
               {"start", 1.0 * first_frame() / kFramesPerSecond},
               {"duration", 1.0 * kind->frames / kFramesPerSecond}}},
             {"webhook", {{"url", webhook}}}};
    for (const std::string& name : kind->outputs) {
      json output = tiny_job(path(name))["outputs"][0];
      if (!name.ends_with(".yuv")) output["video"] = {{"crf", 0}, {"keyframe_interval", kind->keyframe_interval}};
      if (*kind->master_playlist != '\0') output["master_playlist"] = path(kind->master_playlist);
      output["overwrite"] = replaces();
      job["outputs"].push_back(output);
    }
    return job;
  }

  [[nodiscard]] std::string frames() const {
    std::string bytes;
    for (int i = 0; i < kind->frames; ++i) {
      bytes.append(kLumaBytes, static_cast<char>(16 + first_frame() + i)).append(kLumaBytes / 2, '\x80');
    }
    return bytes;
  }
};

/// Encoded files with the frames that they must hold. One run of ffmpeg decodes them all.
class Decoder {
 public:
  void expect(const std::string& name, const Words& files, std::string frames) {
    for (const std::string& file : files) list_ += fmt::format("file '{}'\n", file);
    expected_.emplace_back(name, std::move(frames));
  }

  void check() const {
    const TempDir folder;
    write_file(folder / "list.txt", list_);
    const std::string decoded = ffmpeg(
        "-xerror -f concat -safe 0 -i list.txt -vf setpts=N/25/TB -fps_mode passthrough -f rawvideo -pix_fmt yuv420p -",
        folder.path());
    std::size_t at = 0;
    for (const auto& [name, frames] : expected_) {
      ASSERT_TRUE(decoded.compare(at, frames.size(), frames) == 0) << name << " has the wrong frames";
      at += frames.size();
    }
    EXPECT_EQ(decoded.size() / kFrameBytes, at / kFrameBytes);
  }

 private:
  std::string list_;
  std::vector<std::pair<std::string, std::string>> expected_;
};

/// Submits jobs and uploads files as a careful client does, while the daemon and its workers are killed.
class Faults : public testing::Test {
 protected:
  /// Sends the jobs that the daemon has not accepted yet, until it stops answering.
  void submit() {
    for (; accepted < orders.size(); ++accepted) {
      Order& order = orders[accepted];
      const Message answer = daemon.request("POST", "/v1/jobs", order.document(receiver.url("/")).dump(),
                                            {fmt::format("Idempotency-Key: {}", order.number)});
      const json job = json::parse(answer.body, nullptr, false);
      if (answer.status == 0 || job.is_discarded()) return;
      EXPECT_EQ(answer.status, 201) << answer.body;
      order.id = job.value("id", "refused");
    }
  }

  /// Cancels the jobs of that kind once they have made their folder, or else when the kill has come.
  void cancel(std::size_t first, const std::atomic<bool>& struck) const {
    for (std::size_t i = first; i < accepted; ++i) {
      if (!orders[i].kind->canceled) continue;
      EXPECT_TRUE(wait_until([&] { return struck || fs::exists(daemon.media(orders[i].path("canceled/{}"))); }));
      daemon.request("POST", "/v1/jobs/" + orders[i].id + "/cancel");
    }
  }

  static std::string upload_body(int number) { return fmt::format("{0:<40000}{0}", number); }

  /// Uploads new files and replaces one by turns. Returns the path of an upload that got no answer, if there is one.
  std::string upload_until(const std::atomic<bool>& stop) {
    while (!stop) {
      std::string path = ++uploads % 2 == 0 ? "uploads/replaced.bin" : fmt::format("uploads/{}/new.bin", uploads);
      const Message answer = daemon.request("PUT", "/v1/media/" + path, upload_body(uploads));
      if (answer.status < 200) return path;
      EXPECT_EQ(answer.status, uploaded.contains(path) ? 200 : 201) << answer.body;
      uploaded[path] = uploads;
    }
    return {};
  }

  /// The last upload got no answer, so `path` may hold it or be as it was.
  void settle_upload(const std::string& path) {
    ++interrupted_uploads;
    const std::string content = fs::exists(daemon.media(path)) ? read_file(daemon.media(path)) : "";
    if (content == upload_body(uploads)) uploaded[path] = uploads;
    EXPECT_TRUE(content == (uploaded.contains(path) ? upload_body(uploaded[path]) : ""))
        << path << " is neither the old nor the new file";
  }

  microseconds up_to(microseconds most) { return most * static_cast<int>(random() % 1000) / 1000; }

  /// Kills the daemon or a worker at a random moment, while jobs are submitted and run and files are uploaded.
  void strike(std::size_t first, microseconds span) {
    std::atomic<bool> struck = false;
    auto client = std::async(std::launch::async, [&] {
      submit();
      cancel(first, struck);
    });
    std::this_thread::sleep_for(up_to(span));
    const bool whole_daemon = random() % 2 == 0;
    const auto victim = random();
    std::vector<pid_t> workers;
    ASSERT_TRUE(wait_until([&] { return !(workers = daemon.workers()).empty(); }));
    auto uploader = std::async(std::launch::async, [&] { return whole_daemon ? upload_until(struck) : ""; });
    std::this_thread::sleep_for(up_to(kUploadTime));
    kill(whole_daemon ? daemon.process().pid() : workers[victim % workers.size()], SIGKILL);
    struck = true;
    client.get();
    const std::string unanswered = uploader.get();
    if (!whole_daemon) return;
    daemon.process().wait();
    EXPECT_TRUE(wait_until([&] { return std::ranges::none_of(workers, process_exists); }));
    daemon.start();
    if (!unanswered.empty()) settle_upload(unanswered);
  }

  /// Runs a few jobs to their end. The second kill of a round meets the recovery from the first.
  void run_round(int kills, microseconds span) {
    const std::size_t first = orders.size();
    for (int i = 0; i < kJobsPerRound; ++i) {
      orders.push_back({&kKinds[orders.size() % std::size(kKinds)], static_cast<int>(orders.size())});
    }
    for (int i = 0; i < kills; ++i) strike(first, span);
    submit();
    ASSERT_EQ(accepted, orders.size()) << "the daemon does not answer: " << daemon.process().err();
    for (std::size_t i = first; i < orders.size(); ++i) {
      const json job = daemon.await_end(orders[i].id);
      ASSERT_TRUE(job["state"] == "succeeded" || (orders[i].kind->canceled && job["state"] == "canceled")) << job;
      if (job["state"] == "succeeded") collect_outputs(orders[i]);
    }
  }

  /// Notes the files of a job that has succeeded, and what they must hold. Those that a later job replaces are copied.
  void collect_outputs(const Order& order) {
    Words& files = output_files[order.path(order.kind->outputs[0])] = {};
    for (const std::string& name : order.kind->outputs) {
      const std::string path = daemon.media(order.path(name));
      ASSERT_TRUE(fs::exists(path)) << path << " is lost";
      files.push_back(path);
      EXPECT_TRUE(!name.ends_with(".yuv") || read_file(path) == order.frames()) << path << " has the wrong frames";
      if (name.ends_with(".mp4")) mp4_files.expect(path, {path}, order.frames());
      if (!name.ends_with(".m3u8")) continue;
      Words copies;
      for (const Segment& segment : segments_of(path)) {
        files.push_back(segment.path);
        copies.push_back(order.replaces() ? kept / fmt::format("{}-{}.ts", order.number, copies.size()) : segment.path);
        if (order.replaces()) fs::copy_file(segment.path, copies.back());
      }
      segments.expect(fmt::format("{} of job {}", path, order.number), copies, order.frames());
    }
    if (*order.kind->master_playlist == '\0') return;
    files.push_back(daemon.media(order.path(order.kind->master_playlist)));
    const std::string master = read_file(files.back());
    EXPECT_TRUE(master.find("\na/index.m3u8\n") < master.find("\nb/index.m3u8\n") && master.ends_with("b/index.m3u8\n"))
        << master;
  }

  /// What is missing from the media folder, and what should not be in it.
  [[nodiscard]] Words media_faults() const {
    std::set<fs::path> expected{daemon.media("in.y4m"), daemon.media("clip.y4m")};
    for (const auto& [name, files] : output_files) expected.insert(files.begin(), files.end());
    for (const auto& [path, number] : uploaded) expected.insert(daemon.media(path));
    Words faults;
    std::error_code error;
    for (fs::recursive_directory_iterator it(daemon.media(), error), end; it != end; it.increment(error)) {
      const bool is_folder = it->is_directory(error);
      if (is_folder && fs::is_empty(*it, error)) faults.push_back("empty folder " + it->path().string());
      if (!is_folder && expected.erase(*it) == 0) faults.push_back("left behind " + it->path().string());
    }
    for (const fs::path& path : expected) faults.push_back("lost " + path.string());
    return faults;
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

  [[nodiscard]] std::map<std::string, json> listed_jobs() const {
    std::map<std::string, json> jobs;
    for (std::string query = "?limit=1000"; !query.empty();) {
      const json page = daemon.get("/v1/jobs" + query);
      for (const json& job : page["jobs"]) jobs[job["id"]] = job;
      query = page["next_cursor"].is_null() ? "" : "?limit=1000&cursor=" + page["next_cursor"].get<std::string>();
    }
    return jobs;
  }

  void expect_each_job_to_have_ended_once() const {
    ASSERT_TRUE(wait_until([&] { return announced_ends().size() >= orders.size(); })) << "a webhook is lost";
    const auto ends = announced_ends();
    const auto jobs = listed_jobs();
    EXPECT_EQ(jobs.size(), orders.size()) << "a job is lost or doubled";
    std::map<std::string, int> reruns;
    for (const Order& order : orders) {
      const json& job = jobs.at(order.id);
      EXPECT_EQ(ends.at(order.id), std::set{job});
      if (job["attempts"] > 1) ++reruns[order.kind->name];
      if (job["state"] != "succeeded") continue;
      const bool ran_whole = job["warnings"].dump().find("The job ran whole") != std::string::npos;
      EXPECT_EQ(ran_whole, order.kind->keyframe_interval > 1) << job;
    }
    EXPECT_FALSE(reruns.empty()) << "no kill met a running job";
    fmt::print("{} jobs, of which these ran again: {}. {} uploads, of which {} were interrupted.\n", orders.size(),
               json(reruns).dump(), uploads, interrupted_uploads);
  }

  Peer receiver{""};
  Daemon daemon{{"--workers", "2", "--chunk", "1s", "--allow-host", "127.0.0.1", "--webhook-retry", "0.05"}};
  std::mt19937 random{static_cast<unsigned>(number_from("STRETCHD_TEST_SEED", 1))};
  std::vector<Order> orders;
  std::size_t accepted = 0;
  std::map<std::string, Words> output_files;  ///< By the first output of their job.
  TempDir kept;
  Decoder mp4_files;
  Decoder segments;
  std::map<std::string, int> uploaded;  ///< The number of the upload that each path holds.
  int uploads = 0;
  int interrupted_uploads = 0;
};

TEST_F(Faults, NothingIsLostDoubledOrLeftBehind) {
  write_file(daemon.media("clip.y4m"), tiny_clip(kClipFrames));
  // Rounds without kills show how long the work takes here, so that the kills can be spread over it.
  std::vector<microseconds> times;
  for (int i = 0; i < 5; ++i) {
    const auto start = std::chrono::steady_clock::now();
    ASSERT_NO_FATAL_FAILURE(run_round(0, {}));
    times.push_back(std::chrono::duration_cast<microseconds>(std::chrono::steady_clock::now() - start));
  }
  std::sort(times.begin(), times.end());
  for (int left = number_from("STRETCHD_TEST_KILLS", 50); left > 0; left -= kKillsPerRound) {
    ASSERT_NO_FATAL_FAILURE(run_round(std::min(left, kKillsPerRound), times[times.size() / 2]));
  }

  expect_each_job_to_have_ended_once();
  for (const auto& [path, number] : uploaded) EXPECT_TRUE(read_file(daemon.media(path)) == upload_body(number)) << path;
  mp4_files.check();
  segments.check();
  // The daemon may still be sweeping up after its last start.
  EXPECT_TRUE(wait_until([&] { return media_faults().empty(); }, std::chrono::seconds(20)))
      << json(media_faults()).dump(1);
}

}  // namespace
}  // namespace stretchd::test
