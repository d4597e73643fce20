#include "service/workers/supervisor.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "service/workers/process.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::workers {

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

std::optional<ProcessExit> Supervisor::reap_if_dead() {
  if (!process_ || process_->receive({})) return std::nullopt;
  return reap();
}

void Supervisor::ensure_process() {
  if (requests_ >= options_.max_requests_per_process) end_process();
  if (process_) return;
  process_ = std::make_unique<Process>(options_.setup, options_.lock_descriptor);
  requests_ = 0;
}

void Supervisor::end_process() { process_.reset(); }

Supervisor::Result Supervisor::run(const config::Json& request, const Handler& handler, const std::stop_token& stop) {
  ensure_process();
  ++requests_;
  try {
    Exchange exchange(process_->channel(), options_.stop_grace);
    const Status status = process_->channel().send(request) ? watch(exchange, handler, stop) : Status::died;
    Result result{status, exchange.stopping()};
    if (status == Status::died) result.exit = reap();
    if (status != Status::completed) end_process();
    return result;
  } catch (...) {
    end_process();
    throw;
  }
}

Supervisor::Status Supervisor::watch(Exchange& exchange, const Handler& handler, const std::stop_token& stop) {
  for (bool alive = true; alive;) {
    if (stop.stop_requested() && exchange.honours_stop_token_) exchange.request_stop();
    if (const std::optional<Status> status = check_limits(exchange)) return *status;
    alive = process_->receive(options_.poll_interval);
    if (handler(exchange)) return Status::completed;
  }
  return Status::died;
}

std::optional<Supervisor::Status> Supervisor::check_limits(const Exchange& exchange) const {
  const auto now = Exchange::Clock::now();
  if (exchange.kill_at_) return now < *exchange.kill_at_ ? std::nullopt : std::optional(Status::killed);
  if (options_.stall_timeout && now - exchange.last_message_at_ > *options_.stall_timeout) return Status::stalled;
  const std::int64_t limit = options_.setup.memory_bytes;
  if (limit > 0 && exchange.limits_memory_ && process_->resident_bytes() > limit) return Status::out_of_memory;
  return std::nullopt;
}

ProcessExit Supervisor::reap() {
  const std::unique_ptr<Process> process = std::move(process_);
  std::string cause = process->end();  // This also reads the rest of its output.
  return {std::move(cause), process->last_output()};
}

}  // namespace stretchd::service::workers
