#include "service/cluster/coordinator.hpp"

#include <fmt/core.h>

#include <map>

#include "service/cluster/remote_worker.hpp"
#include "service/cluster/ticket_supply.hpp"
#include "service/jobs/dispatcher.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

using Seconds = std::chrono::duration<double>;

/// How long to wait for another coordinator to answer the probe. With no subscriber NATS answers at once, so this is
/// only spent if it has not yet noticed that the last coordinator is gone.
constexpr auto kProbeTime = std::chrono::seconds(1);

void log_bad_message(const std::exception& error) {
  log::write(log::Level::warning, "cannot handle a message from NATS", {{"detail", error.what()}});
}

}  // namespace

class Coordinator::State {
 public:
  State(const config::Settings& settings, const pipeline::Access& access, NatsClient& nats,
        jobs::Dispatcher& dispatcher, WorkerRegistry& registry)
      : names_(settings.nats.cluster),
        nats_(nats),
        dispatcher_(dispatcher),
        supply_(dispatcher),
        options_{nats,
                 registry,
                 access,
                 Seconds(settings.nats.lease_seconds),
                 Seconds(settings.stall_timeout_seconds),
                 closing_.get_token(),
                 [this] {
                   supply_.count_claim();
                   return dispatcher_.ready();
                 }} {
    nats_.start(
        [this](const auto& connection, const auto& ready, const auto& stop) { serve(connection, ready, stop); });
  }

  ~State() {
    closing_.request_stop();
    await_sessions();  // NATS is still connected, so the workers can be told to stop.
    nats_.stop();
    await_sessions();
  }

 private:
  /// The requests about one ticket, and the thread that handles them. It exists while requests are waiting or the
  /// ticket's task is running.
  struct TaskSession {
    RequestQueue requests;
    std::jthread thread;
  };

  void serve(const ConnectionPtr& connection, const std::function<void()>& ready, const std::stop_token& stop) {
    const std::stop_callback hang_up(stop, [&] { connection->close(); });
    if (connection->request(names_.probe, {}, kProbeTime)) {
      throw Error(kNatsUnavailable, fmt::format("Another coordinator has the cluster \"{}\" on this NATS. Stop it, or "
                                                "give this one and its workers another --cluster.",
                                                names_.stream));
    }
    TicketPublisher publisher(connection, names_, options_.lease);
    std::exception_ptr failure;
    std::jthread supplier;
    const auto supply = [&](const std::stop_token& end) {
      try {
        supply_.run(publisher, end);
      } catch (const std::exception&) {
        if (!connection->closed()) failure = std::current_exception();
        connection->close();  // The next connection recreates the work queue if it is gone.
      }
    };
    const auto on_subscribed = [&] {
      ready();
      supplier = std::jthread(supply);
    };
    connection->listen(names_.coordinator, on_subscribed,
                       [&](Message message) { receive(connection, std::move(message)); });
    supplier = {};
    if (failure) std::rethrow_exception(failure);
  }

  void receive(const ConnectionPtr& connection, Message message) {
    try {
      if (message.subject == names_.probe) return connection->publish(message.reply_to, "here");
      config::Json body = config::parse_json(message.data, {.max_bytes = message.data.size()});
      if (message.subject == names_.presence) return options_.registry.update(WorkerInfo::from_json(body));
      const std::string ticket = body.at("ticket");
      deliver(ticket, {connection, std::move(message.reply_to), body.at("type"), body.at("hold"), std::move(body)});
    } catch (const std::exception& error) {
      log_bad_message(error);
    }
  }

  void deliver(const std::string& ticket, WorkerRequest request) {
    std::vector<std::jthread> retired;  // Joined after the lock is released.
    const std::lock_guard lock(mutex_);
    retired.swap(retired_);
    const auto [session, is_new] = sessions_.try_emplace(ticket);
    session->second.requests.add(std::move(request));
    if (!is_new) return;
    try {
      session->second.thread = std::jthread([this, session = session] { run_session(session); });
    } catch (const std::system_error&) {
      sessions_.erase(session);
      throw;
    }
  }

  void run_session(std::map<std::string, TaskSession>::iterator session) {
    RequestQueue& requests = session->second.requests;
    std::unique_lock lock(mutex_);
    while (const std::optional<WorkerRequest> request = requests.take()) {
      lock.unlock();
      try {
        if (request->type != "claim" || !assign_task(*request, requests)) request->reply("done");
      } catch (const std::exception& error) {
        log_bad_message(error);
      }
      lock.lock();
    }
    retired_.push_back(std::move(session->second.thread));
    sessions_.erase(session);
    session_closed_.notify_all();
  }

  /// Gives the next task to the worker that sent `claim`, and returns when that task has ended. Returns false if no
  /// task was ready.
  bool assign_task(const WorkerRequest& claim, RequestQueue& requests) {
    RemoteWorker worker(claim, requests, options_);
    if (!closing_.stop_requested() && dispatcher_.run_next(worker)) return true;
    supply_.count_claim();
    return false;
  }

  void await_sessions() {
    std::unique_lock lock(mutex_);
    session_closed_.wait(lock, [&] { return sessions_.empty(); });
  }

  NatsNames names_;
  NatsClient& nats_;
  jobs::Dispatcher& dispatcher_;
  TicketSupply supply_;
  std::stop_source closing_;
  RemoteOptions options_;
  std::mutex mutex_;
  std::condition_variable session_closed_;
  std::map<std::string, TaskSession> sessions_;
  std::vector<std::jthread> retired_;
};

Coordinator::Coordinator(const config::Settings& settings, const pipeline::Access& access, NatsClient& nats,
                         jobs::Dispatcher& dispatcher, WorkerRegistry& registry)
    : state_(std::make_unique<State>(settings, access, nats, dispatcher, registry)) {}

Coordinator::~Coordinator() = default;

}  // namespace stretchd::service::cluster
