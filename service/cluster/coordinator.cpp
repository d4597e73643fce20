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

/// Spent only while NATS still believes in a coordinator that has vanished.
constexpr auto kProbeTime = std::chrono::seconds(1);

void log_unread(const std::exception& error) {
  log::write(log::Level::warning, "cannot handle a message from NATS", {{"detail", error.what()}});
}

}  // namespace

class Coordinator::State {
 public:
  State(const config::Settings& settings, const pipeline::Access& access, Link& link, Dispatcher& dispatcher,
        Roster& roster)
      : names_(settings.nats.cluster),
        link_(link),
        dispatcher_(dispatcher),
        supply_(dispatcher),
        options_{link,
                 roster,
                 access,
                 Seconds(settings.nats.lease_seconds),
                 Seconds(settings.stall_timeout_seconds),
                 closing_.get_token(),
                 [this] {
                   supply_.count_claim();
                   return dispatcher_.ready();
                 }} {
    link_.start(
        [this](const auto& connection, const auto& ready, const auto& stop) { serve(connection, ready, stop); });
  }

  ~State() {
    closing_.request_stop();
    await_empty_desks();  // With the link still up, so that their workers hear of it.
    link_.stop();
    await_empty_desks();
  }

 private:
  /// Where the letters about one ticket are answered, for as long as there are any or its task runs.
  struct Desk {
    Mailbox mailbox;
    std::jthread clerk;
  };

  void serve(const ConnectionPtr& connection, const std::function<void()>& ready, const std::stop_token& stop) {
    const std::stop_callback hang_up(stop, [&] { connection->close(); });
    if (connection->request(names_.probe, {}, kProbeTime)) {
      throw Error(kNatsUnavailable, fmt::format("Another coordinator has the cluster \"{}\" on this NATS. Stop it, or "
                                                "give this one and its workers another --cluster.",
                                                names_.stream));
    }
    TicketOffice office(connection, names_, options_.lease);
    std::exception_ptr failure;
    std::jthread supplier;
    const auto supply = [&](const std::stop_token& end) {
      try {
        supply_.run(office, end);
      } catch (const std::exception&) {
        if (!connection->closed()) failure = std::current_exception();
        connection->close();  // The next session makes the queue again, if it has gone.
      }
    };
    const auto begun = [&] {
      ready();
      supplier = std::jthread(supply);
    };
    connection->listen(names_.coordinator, begun, [&](Received message) { receive(connection, std::move(message)); });
    supplier = {};
    if (failure) std::rethrow_exception(failure);
  }

  void receive(const ConnectionPtr& connection, Received message) {
    try {
      if (message.subject == names_.probe) return connection->publish(message.reply_to, "here");
      config::Json body = config::parse_json(message.data, {.max_bytes = message.data.size()});
      if (message.subject == names_.presence) return options_.roster.hear(Presence::from_json(body));
      const std::string ticket = body.at("ticket");
      deliver(ticket, {connection, std::move(message.reply_to), body.at("type"), body.at("hold"), std::move(body)});
    } catch (const std::exception& error) {
      log_unread(error);
    }
  }

  void deliver(const std::string& ticket, Letter letter) {
    std::vector<std::jthread> retired;  // Joined after the lock is released.
    const std::lock_guard lock(mutex_);
    retired.swap(retired_);
    const auto [desk, is_new] = desks_.try_emplace(ticket);
    desk->second.mailbox.add(std::move(letter));
    if (!is_new) return;
    try {
      desk->second.clerk = std::jthread([this, desk = desk] { attend(desk); });
    } catch (const std::system_error&) {
      desks_.erase(desk);
      throw;
    }
  }

  void attend(std::map<std::string, Desk>::iterator desk) {
    Mailbox& mailbox = desk->second.mailbox;
    std::unique_lock lock(mutex_);
    while (const std::optional<Letter> letter = mailbox.take()) {
      lock.unlock();
      try {
        if (letter->type != "claim" || !hand_out(*letter, mailbox)) letter->answer("done");
      } catch (const std::exception& error) {
        log_unread(error);
      }
      lock.lock();
    }
    retired_.push_back(std::move(desk->second.clerk));
    desks_.erase(desk);
    desk_closed_.notify_all();
  }

  /// Returns when the task is settled. False if there was none.
  bool hand_out(const Letter& claim, Mailbox& mailbox) {
    RemoteWorker worker(claim, mailbox, options_);
    if (!closing_.stop_requested() && dispatcher_.run_next(worker)) return true;
    supply_.count_claim();
    return false;
  }

  void await_empty_desks() {
    std::unique_lock lock(mutex_);
    desk_closed_.wait(lock, [&] { return desks_.empty(); });
  }

  Names names_;
  Link& link_;
  Dispatcher& dispatcher_;
  TicketSupply supply_;
  std::stop_source closing_;
  RemoteOptions options_;
  std::mutex mutex_;
  std::condition_variable desk_closed_;
  std::map<std::string, Desk> desks_;
  std::vector<std::jthread> retired_;
};

Coordinator::Coordinator(const config::Settings& settings, const pipeline::Access& access, Link& link,
                         Dispatcher& dispatcher, Roster& roster)
    : state_(std::make_unique<State>(settings, access, link, dispatcher, roster)) {}

Coordinator::~Coordinator() = default;

}  // namespace stretchd::service::cluster
