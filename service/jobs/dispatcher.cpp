#include "service/jobs/dispatcher.hpp"

#include <algorithm>

#include "service/telemetry/log.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service {
namespace {

/// How often an idle worker is checked. A new job does not wait for this.
constexpr auto kIdleCheck = std::chrono::seconds(1);

}  // namespace

int share_of_cores(int cores, int workers, std::size_t jobs) {
  const auto sharers = static_cast<int>(std::min<std::size_t>(jobs, workers));
  return std::max(1, cores / std::max(1, sharers));
}

Dispatcher::Dispatcher(Queue& queue, Board& board, Metrics& metrics, int workers, const WorkerFactory& make_worker)
    : queue_(queue), board_(board), metrics_(metrics), workers_(workers), cores_(pipeline::available_cores()) {
  for (int i = 0; i < workers; ++i) {
    threads_.emplace_back([this, make_worker](const std::stop_token& stop) { feed(*make_worker(), stop); });
  }
}

Dispatcher::~Dispatcher() {
  queue_.close();
  queue_.interrupt();
  for (auto& thread : threads_) thread.request_stop();
}

void Dispatcher::feed(Worker& worker, const std::stop_token& stop) {
  while (!queue_.closed() && !stop.stop_requested()) {
    try {
      worker.prepare();
    } catch (const std::exception& error) {
      log::write(log::Level::error, "cannot prepare a worker", {{"detail", error.what()}});
    }
    if (!board_.await_queued(kIdleCheck, stop)) continue;
    if (const auto lease = queue_.take()) run(worker, *lease);
  }
}

void Dispatcher::run(Worker& worker, const Lease& lease) {
  const std::string& id = lease.record->id;
  const Task task{lease.record->run_id(), lease.record->document,
                  share_of_cores(cores_, workers_, board_.running() + board_.queued())};
  std::optional<Error> store_failure;
  TaskEvents events;
  events.on_progress = [&](const pipeline::Progress& progress) { board_.set_progress(id, progress); };
  events.on_finishing = [&](const std::string& receipt) {
    try {
      return queue_.begin_finishing(id, receipt);
    } catch (const Error& error) {
      store_failure = error;
      return false;
    }
  };

  const auto started = std::chrono::steady_clock::now();
  Outcome outcome = worker.run(task, events, lease.stop);
  metrics_.count_attempt(std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
  if (store_failure) outcome = Outcome::of(Outcome::Kind::failed, *store_failure);
  queue_.settle(id, std::move(outcome));
}

}  // namespace stretchd::service
