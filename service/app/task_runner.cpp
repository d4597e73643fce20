#include "service/app/task_runner.hpp"

#include <condition_variable>
#include <mutex>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/shortage.hpp"
#include "service/app/request_loop.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::app {
namespace {

using config::Json;

/// Runs the tasks that the daemon sends, and commits their outputs when it says so.
class TaskRunner {
 public:
  explicit TaskRunner(workers::ProcessSetup setup) : setup_(std::move(setup)) {}

  void listen(const sandbox::Confinement& confinement) {
    const auto serve = [this](const Json& request, const std::stop_token& stop) {
      set_may_commit(false);
      const workers::Outcome outcome = attempt(workers::task_from_json(request.at("task")), stop);
      send({{"type", "ended"}, {"outcome", workers::outcome_json(outcome)}});
    };
    serve_requests(channel_, confinement,
                   {.serve = serve, .commit = [this] { set_may_commit(true); }, .rest = [this] { inputs_.clear(); }});
  }

 private:
  workers::Outcome attempt(const workers::Task& task, const std::stop_token& stop) {
    using Kind = workers::Outcome::Kind;
    try {
      workers::Outcome outcome = pipeline::throwing_only_errors([&] { return run(task, stop); });
      if (setup_.live && stop.stop_requested()) return {.kind = Kind::stopped};
      return outcome;
    } catch (const Error& error) {
      if (stop.stop_requested()) return {.kind = Kind::stopped};
      if (error.kind().code == pipeline::kOutOfResources.code) return workers::Outcome::of(Kind::postponed, error);
      return workers::Outcome::of(error.kind().code == pipeline::kOutOfMemory.code ? Kind::lost : Kind::failed, error);
    }
  }

  workers::Outcome run(const workers::Task& task, const std::stop_token& stop) {
    const config::Job job = config::read_accepted_job(task.document);
    pipeline::RunOptions options;
    options.access = setup_.access;
    options.run_id = task.run_id;
    options.threads = task.threads;
    options.max_pixels = setup_.max_pixels;
    options.max_duration_seconds = setup_.max_duration_seconds;
    options.vulkan_device = setup_.vulkan_device;
    options.stop = stop;
    options.restarted = task.restarted;
    options.on_progress = [this](const pipeline::Progress& progress) {
      Json message{{"type", "progress"}, {"progress", report::progress_json(progress)}};
      if (progress.live) message["report"] = report::report_json(progress.live->report);
      send(message);
    };
    options.on_finishing = [&](const pipeline::Report& report) {
      send({{"type", "finishing"},
            {"receipt", workers::make_commit_record(job, report, setup_.access, task.run_id)},
            {"uploads", workers::commit_uploads(job)}});
      std::unique_lock lock(mutex_);
      if (!answered_.wait(lock, stop, [this] { return may_commit_; })) throw pipeline::canceled_error();
    };
    return workers::run_step(task.step, job, options, inputs_);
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
  workers::Channel channel_{pipeline::storage::FileDescriptor(workers::kChannelDescriptor)};
  std::mutex mutex_;
  std::condition_variable_any answered_;
  bool may_commit_ = false;
  pipeline::jobs::chunks::InputCache inputs_;
};

}  // namespace

void run_tasks(const workers::ProcessSetup& setup, const sandbox::Confinement& confinement) {
  TaskRunner(setup).listen(confinement);
}

}  // namespace stretchd::service::app
