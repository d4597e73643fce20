#include "service/workers/local_worker.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/supervisor.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::workers {
namespace {

using config::Json;
using Status = Supervisor::Status;

constexpr auto kPollInterval = std::chrono::milliseconds(50);
constexpr auto kStopGrace = std::chrono::milliseconds(500);
/// A live job needs longer to stop, because it flushes and closes its outputs.
constexpr auto kLiveStopGrace = std::chrono::milliseconds(9000);
constexpr int kMaxTasksPerProcess = 100;

/// Turns the messages about one task into its events and its outcome.
class TaskHandler {
 public:
  explicit TaskHandler(const TaskEvents& events) : events_(events) {}

  /// Returns true once the outcome has arrived.
  bool read(Exchange& exchange) {
    while (const std::optional<Json> message = exchange.next_message()) {
      const std::string type = message->at("type");
      if (type == "progress") {
        report_progress(*message);
      } else if (type == "finishing") {
        decide_commit(exchange, *message);
      } else {
        outcome_ = outcome_from_json(message->at("outcome"));
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] const Outcome& outcome() const { return outcome_; }

 private:
  void report_progress(const Json& message) const {
    pipeline::Progress progress = report::progress_from_json(message.at("progress"));
    if (progress.live) progress.live->report = report::report_from_json(message.at("report"));
    events_.on_progress(progress);
  }

  void decide_commit(Exchange& exchange, const Json& message) const {
    if (!exchange.stopping() && events_.on_finishing(message.at("receipt"))) {
      // Renames are over in a moment and are best left to finish. An upload can take any time.
      if (!message.at("uploads").get<bool>()) exchange.ignore_stop_token();
      exchange.lift_memory_limit();
      exchange.send({{"type", "commit"}});
    } else {
      exchange.request_stop();
    }
    exchange.reset_stall_timer();  // The wait for the database does not count against the worker.
  }

  const TaskEvents& events_;
  Outcome outcome_;
};

Outcome lost(const Error& error) { return Outcome::of(Outcome::Kind::lost, error); }

class LocalWorker final : public Worker {
 public:
  explicit LocalWorker(const LocalWorkerOptions& options)
      : options_(options),
        supervisor_({.process = options.process,
                     .poll_interval = kPollInterval,
                     .stop_grace = options.process.setup.live ? kLiveStopGrace : kStopGrace,
                     .stall_timeout = options.stall_timeout,
                     .max_requests_per_process = kMaxTasksPerProcess}) {}

  void prepare(const std::stop_token& stop) override { supervisor_.prepare(stop); }

  Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) override {
    try {
      return run_in_process(task, events, stop);
    } catch (const Error& error) {
      if (error.kind().code == pipeline::kOutOfResources.code) return Outcome::of(Outcome::Kind::not_started, error);
      return lost(Error(kWorkerCrashed, error.what()));
    } catch (const std::exception& error) {
      return lost(Error(kWorkerCrashed, error.what()));
    }
  }

 private:
  Outcome run_in_process(const Task& task, const TaskEvents& events, const std::stop_token& stop) {
    TaskHandler handler(events);
    const Supervisor::Result result = supervisor_.run(
        {{"type", "run"}, {"task", task_json(task)}}, [&](Exchange& exchange) { return handler.read(exchange); }, stop);
    if (result.status == Status::completed) {
      if (handler.outcome().kind != Outcome::Kind::succeeded || options_.process.setup.live) supervisor_.end_process();
      return handler.outcome();
    }
    if (result.stop_requested) return {.kind = Outcome::Kind::stopped};
    if (result.status == Status::stalled) return lost(stall_error());
    if (result.status == Status::out_of_memory) return lost(memory_error());
    log::write(log::Level::warning, "worker died",
               {{"run_id", task.run_id}, {"ended_by", result.exit.cause}, {"output", result.exit.last_output}});
    return lost(result.exit.error());
  }

  [[nodiscard]] Error stall_error() const {
    return {kWorkerStalled, fmt::format("The job made no progress for {:g} seconds. Check that its input and "
                                        "outputs respond, or raise --stall-timeout.",
                                        options_.stall_timeout.count())};
  }

  [[nodiscard]] Error memory_error() const {
    return {pipeline::kOutOfMemory, fmt::format("The job needed more than {} MiB of memory. Ask for smaller or fewer "
                                                "outputs, or raise --worker-memory.",
                                                options_.process.setup.memory_bytes >> 20)};
  }

  LocalWorkerOptions options_;
  Supervisor supervisor_;
};

}  // namespace

std::unique_ptr<Worker> make_local_worker(const LocalWorkerOptions& options) {
  return std::make_unique<LocalWorker>(options);
}

}  // namespace stretchd::service::workers
