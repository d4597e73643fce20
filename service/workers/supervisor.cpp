#include "service/workers/supervisor.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "pipeline/core/errors.hpp"
#include "service/log/log.hpp"
#include "service/sandbox/broker.hpp"
#include "service/workers/process.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::workers {
namespace {

/// How long a process has to acknowledge a request, which may include starting and confining itself.
constexpr auto kStartTimeout = std::chrono::seconds(20);
/// One for a process that has died or become outdated while idle, and two for new ones.
constexpr int kMaxStartTries = 3;

Error start_error(const Supervisor::Result& result) {
  if (result.status == Supervisor::Status::stalled) {
    return {pipeline::kOutOfResources, "A new worker does not respond. Check the media folder and the machine's load."};
  }
  std::string_view output = result.exit.last_output;
  if (output.ends_with('\n')) output.remove_suffix(1);
  return {pipeline::kOutOfResources,
          fmt::format("Cannot start a worker: it ended with {}. {}", result.exit.cause,
                      output.empty() ? "Check the limits on processes, files and memory." : output)};
}

}  // namespace

Error ProcessExit::error() const {
  return {kWorkerCrashed, fmt::format("The worker ended with {}. The input may be damaged, or the machine short of "
                                      "memory; the daemon's log has the worker's last output.",
                                      cause)};
}

std::optional<config::Json> Exchange::next_message() {
  std::optional<config::Json> message = channel_.next();
  if (message) reset_stall_timer();
  return message;
}

std::optional<std::string> Exchange::next_bytes(std::size_t count) { return channel_.next_bytes(count); }

void Exchange::send(const config::Json& message) { channel_.send(message); }

void Exchange::request_stop() {
  if (stopping()) return;
  send({{"type", "stop"}});
  kill_at_ = Clock::now() + stop_grace_;
}

Supervisor::Supervisor(SupervisorOptions options) : options_(std::move(options)) {}

Supervisor::~Supervisor() = default;

void Supervisor::drop_unusable_process() {
  if (requests_ >= options_.max_requests_per_process) end_process();
  if (!process_ || process_->receive({})) return;
  const ProcessExit exit = reap();
  log::write(log::Level::warning, "idle worker died", {{"ended_by", exit.cause}, {"output", exit.last_output}});
}

void Supervisor::prepare(const std::stop_token& stop) {
  drop_unusable_process();
  if (process_) return;
  std::ignore = run(
      {{"type", "ping"}}, [](Exchange&) { return true; }, stop);
  requests_ = 0;
}

void Supervisor::end_process() { process_.reset(); }

Supervisor::Result Supervisor::run(config::Json request, const Handler& handler, const std::stop_token& stop) try {
  drop_unusable_process();
  for (int tries = 1;; ++tries) {
    request["reused"] = process_ != nullptr;
    requests_ = process_ ? requests_ + 1 : 1;
    if (!process_) process_ = std::make_unique<Process>(options_.process);
    Exchange exchange(process_->channel(), options_.stop_grace);
    const Status status = process_->channel().send(request) ? watch(exchange, handler, stop) : Status::died;
    Result result{status, exchange.stopping()};
    if (status != Status::completed) result.exit = reap();
    if (exchange.acknowledged_ || exchange.stopping()) return result;
    if (tries == kMaxStartTries) throw start_error(result);
  }
} catch (...) {
  end_process();
  throw;
}

bool Supervisor::read_acknowledgement(Exchange& exchange) const {
  if (exchange.acknowledged_) return true;
  const std::optional<config::Json> message = exchange.next_message();
  if (!message) return false;
  options_.process.broker->report(message->at("sandbox_problem"));
  return exchange.acknowledged_ = true;
}

Supervisor::Status Supervisor::watch(Exchange& exchange, const Handler& handler, const std::stop_token& stop) {
  for (bool alive = true; alive;) {
    if (stop.stop_requested() && exchange.honours_stop_token_) exchange.request_stop();
    if (const std::optional<Status> status = check_limits(exchange)) return *status;
    alive = process_->receive(options_.poll_interval);
    if (read_acknowledgement(exchange) && handler(exchange)) return Status::completed;
  }
  return Status::died;
}

std::optional<Supervisor::Status> Supervisor::check_limits(const Exchange& exchange) const {
  const auto now = Exchange::Clock::now();
  if (exchange.kill_at_) return now < *exchange.kill_at_ ? std::nullopt : std::optional(Status::killed);
  if (!exchange.acknowledged_) {
    return now - exchange.last_message_at_ < kStartTimeout ? std::nullopt : std::optional(Status::stalled);
  }
  if (options_.stall_timeout && now - exchange.last_message_at_ > *options_.stall_timeout) return Status::stalled;
  const std::int64_t limit = options_.process.setup.memory_bytes;
  if (limit > 0 && exchange.limits_memory_ && process_->resident_bytes() > limit) return Status::out_of_memory;
  return std::nullopt;
}

ProcessExit Supervisor::reap() {
  const std::unique_ptr<Process> process = std::move(process_);
  std::string cause = process->end();  // This also reads the rest of its output.
  return {std::move(cause), process->last_output()};
}

}  // namespace stretchd::service::workers
