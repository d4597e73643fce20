#include "service/app/task_runner.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/location.hpp"
#include "service/app/request_loop.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/commit_record.hpp"
#include "service/workers/steps.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::app {
namespace {

using config::Json;

/// Whether a live job cannot read or write one of its files. It keeps trying, and so never fails for that.
bool has_file_error(const config::Job& job, const pipeline::LiveStatus& live) {
  const auto is_file_error = [](const std::string& url, const std::string& error) {
    return !error.empty() && pipeline::storage::is_path(url);
  };
  for (std::size_t index = 0; index < live.outputs.size(); ++index) {
    if (is_file_error(job.outputs.at(index).url, live.outputs[index].error)) return true;
  }
  return is_file_error(job.input.url, live.error);
}

/// For a task that a new process must take over.
workers::Outcome media_replaced() {
  return workers::Outcome::of(workers::Outcome::Kind::postponed,
                              Error(pipeline::storage::kIoError, "The media folder was replaced while a job ran."));
}

/// Runs the tasks that the daemon sends, and commits their outputs when it says so.
class TaskRunner {
 public:
  TaskRunner(workers::ProcessSetup setup, const sandbox::Confinement& confinement)
      : setup_(std::move(setup)), confinement_(confinement) {}

  void listen() {
    const auto serve = [this](const Json& request, const std::stop_token& stop) {
      set_may_commit(false);
      const workers::Outcome outcome = attempt(workers::task_from_json(request.at("task")), stop);
      send({{"type", "ended"}, {"outcome", workers::outcome_json(outcome)}});
    };
    serve_requests(channel_, setup_, confinement_,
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
      if (confinement_.media_replaced()) return media_replaced();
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
    options.max_duration_seconds = std::min(setup_.max_duration_seconds, task.max_duration_seconds);
    options.vulkan_device = setup_.vulkan_device;
    std::stop_source ending;
    const std::stop_callback pass_on(stop, [&ending] { ending.request_stop(); });
    options.stop = ending.get_token();
    options.restarted = task.restarted;
    options.on_progress = [&](const pipeline::Progress& progress) {
      Json message{{"type", "progress"}, {"progress", report::progress_json(progress)}};
      if (progress.live) message["report"] = report::report_json(progress.live->report);
      send(message);
      if (progress.live && has_file_error(job, *progress.live) && confinement_.media_replaced()) ending.request_stop();
    };
    options.on_finishing = [&](const pipeline::Report& report) {
      send({{"type", "finishing"},
            {"receipt", workers::make_commit_record(job, report, setup_.access, task.run_id)},
            {"uploads", workers::commit_uploads(job)}});
      std::unique_lock lock(mutex_);
      if (!answered_.wait(lock, stop, [this] { return may_commit_; })) throw pipeline::canceled_error();
    };
    workers::Outcome outcome = workers::run_step(task.step, job, options, inputs_);
    return ending.stop_requested() && !stop.stop_requested() && setup_.live ? media_replaced() : outcome;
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
  const sandbox::Confinement& confinement_;
  workers::Channel channel_{pipeline::storage::FileDescriptor(workers::kChannelDescriptor)};
  std::mutex mutex_;
  std::condition_variable_any answered_;
  bool may_commit_ = false;
  pipeline::jobs::chunks::InputCache inputs_;
};

}  // namespace

void run_tasks(const workers::ProcessSetup& setup, const sandbox::Confinement& confinement) {
  TaskRunner(setup, confinement).listen();
}

}  // namespace stretchd::service::app
