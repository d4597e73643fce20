#include "service/workers/local_worker.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "pipeline/errors.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/process.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::workers {
namespace {

using Clock = std::chrono::steady_clock;
using config::Json;

/// How often the limits and a stop are looked at. A message is handled as soon as it comes.
constexpr auto kWatchInterval = std::chrono::milliseconds(50);
/// How long a task has to stop by itself before its process is killed.
constexpr auto kStopGrace = std::chrono::milliseconds(500);
constexpr auto kLiveStopGrace = std::chrono::milliseconds(9000);
/// Bounds what a leak in a codec can add up to.
constexpr int kTasksPerProcess = 100;

/// Follows one task in a process to its end.
class Attempt {
 public:
  Attempt(Process& process, const LocalWorkerOptions& options, const TaskEvents& events)
      : process_(process), options_(options), events_(events) {}

  Outcome run(const Task& task, const std::stop_token& stop) {
    bool alive = process_.channel().send({{"type", "run"}, {"task", task_json(task)}});
    while (alive) {
      if (stop.stop_requested() && !committing_) ask_to_stop();
      if (auto outcome = check_limits()) return *outcome;
      alive = process_.receive(kWatchInterval);
      while (const auto message = process_.channel().next()) {
        if (auto outcome = handle(*message)) return *outcome;
      }
    }
    if (kill_at_) return {.kind = Outcome::Kind::stopped};
    const std::string how = process_.end();
    log::write(log::Level::warning, "worker died",
               {{"run_id", task.run_id}, {"ended_by", how}, {"output", process_.last_output()}});
    died_unused_ = !started_;
    return lost(kWorkerCrashed, fmt::format("The worker ended with {}. The input may be damaged, or the machine short "
                                            "of memory; the daemon's log has the worker's last output.",
                                            how));
  }

  /// The process was dead before it got the task.
  [[nodiscard]] bool died_unused() const { return died_unused_; }

 private:
  static Outcome lost(const ErrorKind& kind, const std::string& detail) {
    return Outcome::of(Outcome::Kind::lost, Error(kind, detail));
  }

  std::optional<Outcome> handle(const Json& message) {
    heard_at_ = Clock::now();
    const std::string type = message.at("type");
    if (type == "started") {
      started_ = true;
    } else if (type == "progress") {
      pipeline::Progress progress = report::progress_from_json(message.at("progress"));
      if (progress.live) progress.live->report = report::report_from_json(message.at("report"));
      events_.on_progress(progress);
    } else if (type == "finishing") {
      committing_ = !kill_at_ && events_.on_finishing(message.at("receipt"));
      if (committing_) process_.channel().send({{"type", "commit"}});
      if (!committing_) ask_to_stop();
      heard_at_ = Clock::now();  // The time that the database took is not the worker's.
    } else {
      return outcome_from_json(message.at("outcome"));
    }
    return std::nullopt;
  }

  void ask_to_stop() {
    if (kill_at_) return;
    process_.channel().send({{"type", "stop"}});
    kill_at_ = Clock::now() + (options_.setup.live ? kLiveStopGrace : kStopGrace);
  }

  [[nodiscard]] std::optional<Outcome> check_limits() const {
    if (kill_at_) return Clock::now() < *kill_at_ ? std::nullopt : std::optional(Outcome{Outcome::Kind::stopped});
    if (Clock::now() - heard_at_ > options_.stall_timeout) {
      return lost(kWorkerStalled, fmt::format("The job made no progress for {:g} seconds. Check that its input and "
                                              "outputs respond, or raise --stall-timeout.",
                                              options_.stall_timeout.count()));
    }
    const std::int64_t limit = options_.setup.memory_bytes;
    if (limit > 0 && !committing_ && process_.resident_bytes() > limit) {
      return lost(pipeline::kOutOfMemory,
                  fmt::format("The job needed more than {} MiB of memory. Ask for smaller or fewer "
                              "outputs, or raise --worker-memory.",
                              limit >> 20));
    }
    return std::nullopt;
  }

  Process& process_;
  const LocalWorkerOptions& options_;
  const TaskEvents& events_;
  Clock::time_point heard_at_ = Clock::now();
  std::optional<Clock::time_point> kill_at_;
  bool started_ = false;
  bool committing_ = false;
  bool died_unused_ = false;
};

using FolderIdentity = std::pair<dev_t, ino_t>;

FolderIdentity identify(const std::string& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 ? FolderIdentity{status.st_dev, status.st_ino} : FolderIdentity{};
}

class LocalWorker final : public Worker {
 public:
  explicit LocalWorker(LocalWorkerOptions options) : options_(std::move(options)) {}

  void prepare() override {
    if (process_ && !process_->receive({})) {
      const std::string how = process_->end();
      log::write(log::Level::warning, "idle worker died", {{"ended_by", how}, {"output", process_->last_output()}});
      process_.reset();
    }
    // A sandbox admits the folder that was there when it began, and not a volume that is mounted on it later.
    const FolderIdentity media = identify(options_.setup.access.media_root.value_or("."));
    if (std::exchange(media_, media) != media || tasks_done_ >= kTasksPerProcess) process_.reset();
    if (process_) return;
    process_ = std::make_unique<Process>(options_.setup, options_.lock_descriptor);
    tasks_done_ = 0;
  }

  Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) override {
    Outcome outcome;
    try {
      // A process that died while idle is not the job's fault, so the job gets another at no cost.
      for (int spare = 1; spare >= 0; --spare) {
        prepare();
        Attempt attempt(*process_, options_, events);
        outcome = attempt.run(task, stop);
        if (outcome.kind != Outcome::Kind::succeeded || options_.setup.live) process_.reset();
        if (!attempt.died_unused()) break;
      }
    } catch (const std::exception& error) {
      process_.reset();
      outcome = Outcome::of(Outcome::Kind::lost, Error(kWorkerCrashed, error.what()));
    }
    ++tasks_done_;
    return outcome;
  }

 private:
  LocalWorkerOptions options_;
  std::unique_ptr<Process> process_;
  FolderIdentity media_;
  int tasks_done_ = 0;
};

}  // namespace

std::unique_ptr<Worker> make_local_worker(const LocalWorkerOptions& options) {
  return std::make_unique<LocalWorker>(options);
}

}  // namespace stretchd::service::workers
