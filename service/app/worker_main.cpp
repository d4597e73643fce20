#include <malloc.h>
#include <poll.h>
#include <sys/prctl.h>

#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <fstream>
#include <mutex>
#include <nlohmann/json.hpp>
#include <thread>

#include "pipeline/errors.hpp"
#include "service/app/preview_runner.hpp"
#include "service/app/serve.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/store/job_record.hpp"
#include "service/workers/channel.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::app {
namespace {

using config::Json;

/// Enough for the daemon to answer promptly while every core encodes.
constexpr int kNiceness = 5;
/// A live job or a preview comes before file jobs, which can wait.
constexpr int kUrgentNiceness = 1;
/// After this long without a message, the memory kept from the last task goes back to the system.
constexpr int kTrimAfterMs = 5000;

void configure_process(bool urgent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // A daemon that died before this line has closed the channel.
  prctl(PR_SET_NAME, "stretchd-worker");
  [[maybe_unused]] const int niceness = nice(urgent ? kUrgentNiceness : kNiceness);
  std::ofstream("/proc/self/oom_score_adj") << 1000;
}

/// Faulting in fresh pages is a good part of a short job, so the next one reuses those of the last. With one arena
/// that holds whichever thread asks, and the peak hardly grows.
void keep_memory_between_tasks() {
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that glibc allows.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
}

/// Runs each task on a thread of its own, while the first thread keeps listening.
class TaskRunner {
 public:
  explicit TaskRunner(workers::ProcessSetup setup) : setup_(std::move(setup)) {}

  /// Returns when the daemon has closed the channel.
  void listen() {
    do {
      while (const auto message = channel_.next()) handle(*message);
      pollfd channel{.fd = channel_.fd(), .events = POLLIN};
      if (poll(&channel, 1, kTrimAfterMs) == 0) malloc_trim(0);
    } while (channel_.fill());
  }

 private:
  void handle(const Json& message) {
    const std::string type = message.at("type");
    if (type == "stop") task_.request_stop();
    if (type == "commit") set_may_commit(true);
    if (type != "run") return;
    if (task_.joinable()) task_.join();
    set_may_commit(false);
    send({{"type", "started"}});
    task_ = std::jthread([this, task = workers::task_from_json(message.at("task"))](const std::stop_token& stop) {
      send({{"type", "ended"}, {"outcome", workers::outcome_json(attempt(task, stop))}});
    });
  }

  workers::Outcome attempt(const workers::Task& task, const std::stop_token& stop) {
    using Kind = workers::Outcome::Kind;
    try {
      workers::Outcome outcome = run(task, stop);
      if (setup_.live && stop.stop_requested()) return {.kind = Kind::stopped};
      return outcome;
    } catch (const Error& error) {
      if (stop.stop_requested()) return {.kind = Kind::stopped};
      return workers::Outcome::of(error.kind().code == pipeline::kOutOfMemory.code ? Kind::lost : Kind::failed, error);
    } catch (const std::bad_alloc&) {
      return workers::Outcome::of(Kind::lost,
                                  Error(pipeline::kOutOfMemory, "The job ran out of memory. Raise --worker-memory."));
    } catch (const std::exception& error) {
      return workers::Outcome::of(Kind::failed, Error(kInternalError, error.what()));
    }
  }

  workers::Outcome run(const workers::Task& task, const std::stop_token& stop) {
    const config::Job job = store::read_accepted_job(task.document);
    pipeline::RunOptions options;
    options.access = setup_.access;
    options.run_id = task.run_id;
    options.threads = task.threads;
    options.max_pixels = setup_.max_pixels;
    options.vulkan_device = setup_.vulkan_device;
    options.stop = stop;
    options.restarted = task.restarted;
    options.on_progress = [this](const pipeline::Progress& progress) {
      Json message{{"type", "progress"}, {"progress", report::progress_json(progress)}};
      if (progress.live) message["report"] = report::report_json(progress.live->report);
      send(message);
    };
    options.on_finishing = [&](const pipeline::Report& report) {
      send({{"type", "finishing"}, {"receipt", workers::make_commit_record(job, report, setup_.access, task.run_id)}});
      std::unique_lock lock(mutex_);
      if (!answered_.wait(lock, stop, [this] { return may_commit_; })) throw Error(kCanceled, "The job was canceled.");
    };
    return workers::run_step(task.step, job, options);
  }

  void send(const Json& message) {
    const std::lock_guard lock(mutex_);
    channel_.send(message);
  }

  void set_may_commit(bool may_commit) {
    const std::lock_guard lock(mutex_);
    may_commit_ = may_commit;
    answered_.notify_all();
  }

  workers::ProcessSetup setup_;
  workers::Channel channel_{pipeline::Descriptor(workers::kChannelDescriptor)};
  std::mutex mutex_;
  std::condition_variable_any answered_;
  bool may_commit_ = false;
  std::jthread task_;
};

}  // namespace

int worker_main(int argc, char** argv) {
  try {
    const workers::ProcessSetup setup = workers::ProcessSetup::from_arguments({argv, argv + argc});
    if (!setup.access.media_root) throw Error(kInvalidValue, "Workers are started by `stretchd serve`, not by hand.");
    configure_process(setup.live || setup.previews);
    keep_memory_between_tasks();
    sandbox::enter(setup.access, setup.memory_bytes);
    if (setup.previews) {
      run_previews(setup);
    } else {
      TaskRunner(setup).listen();
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

}  // namespace stretchd::service::app
