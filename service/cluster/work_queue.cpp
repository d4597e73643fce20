#include "service/cluster/work_queue.hpp"

#include <cstdlib>
#include <cstring>

#include "service/cluster/nats_handles.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

/// Each idle slot has a pull request waiting, and each busy one an unacknowledged ticket. JetStream's default limits
/// for those are 512 and 1000, and -1 does not lift them.
constexpr std::int64_t kMaxSlots = 100000;

JetStreamPtr open_jetstream(const Connection& connection) {
  jsCtx* context = nullptr;
  check(natsConnection_JetStream(&context, connection.native().handle.get(), nullptr), "use JetStream");
  return JetStreamPtr(context);
}

/// An existing stream is left unchanged, because its operator may have configured replicas.
void ensure_stream(jsCtx* context, const NatsNames& names) {
  jsStreamInfo* info = nullptr;
  jsErrCode code{};
  const natsStatus status = js_GetStreamInfo(&info, context, names.stream.c_str(), nullptr, &code);
  jsStreamInfo_Destroy(info);
  if (status == NATS_NO_RESPONDERS || code == JSNotEnabledErr || code == JSNotEnabledForAccountErr) {
    throw Error(kNatsUnavailable, "NATS has no JetStream for this account. Start nats-server with -js.");
  }
  if (status != NATS_NOT_FOUND) return check(status, "look up the stream " + names.stream);
  jsStreamConfig stream;
  jsStreamConfig_Init(&stream);
  const char* subject = names.tickets.c_str();
  stream.Name = names.stream.c_str();
  stream.Subjects = &subject;
  stream.SubjectsLen = 1;
  stream.Retention = js_WorkQueuePolicy;
  stream.Storage = js_FileStorage;
  check(js_AddStream(nullptr, context, &stream, nullptr, nullptr), "make the stream " + names.stream);
}

/// The limit that ends the server's refusal, "consumer max ack pending exceeds system limit of 500". Returns 0, which
/// asks for the server's default, if it names none below `refused`.
std::int64_t limit_in_last_error(std::int64_t refused) {
  const char* said = nats_GetLastError(nullptr);
  const char* last_word = said != nullptr ? std::strrchr(said, ' ') : nullptr;
  const std::int64_t limit = last_word != nullptr ? std::strtoll(last_word, nullptr, 10) : 0;
  return limit > 0 && limit < refused ? limit : 0;
}

/// If the consumer exists, JetStream updates it.
void ensure_consumer(jsCtx* context, const NatsNames& names, std::chrono::duration<double> lease) {
  jsConsumerConfig consumer;
  jsConsumerConfig_Init(&consumer);
  consumer.Durable = names.consumer.c_str();
  consumer.DeliverPolicy = js_DeliverAll;
  consumer.AckPolicy = js_AckExplicit;
  consumer.ReplayPolicy = js_ReplayInstant;
  consumer.AckWait = std::chrono::duration_cast<std::chrono::nanoseconds>(lease).count();
  consumer.MaxAckPending = kMaxSlots;
  consumer.MaxWaiting = kMaxSlots;
  jsErrCode code{};
  const auto add = [&] { return js_AddConsumer(nullptr, context, names.stream.c_str(), &consumer, nullptr, &code); };
  natsStatus status = add();
  // The server and the account each have a limit, and a refusal names only one.
  while (status != NATS_OK && code == JSConsumerMaxPendingAckExcessErr && consumer.MaxAckPending > 0) {
    consumer.MaxAckPending = limit_in_last_error(consumer.MaxAckPending);
    status = add();
  }
  check(status, "make the consumer " + names.consumer);
  if (consumer.MaxAckPending == kMaxSlots) return;
  log::write(log::Level::warning, "max_ack_pending in NATS limits how many tasks the workers run at once",
             {{"limit", consumer.MaxAckPending}});
}

}  // namespace

struct TicketPublisher::State {
  ConnectionPtr connection;
  NatsNames names;
  JetStreamPtr context = open_jetstream(*connection);
};

TicketPublisher::TicketPublisher(ConnectionPtr connection, const NatsNames& names, std::chrono::duration<double> lease)
    : state_(new State{std::move(connection), names}) {
  ensure_stream(state_->context.get(), names);
  ensure_consumer(state_->context.get(), names, lease);
}

TicketPublisher::~TicketPublisher() = default;

void TicketPublisher::issue() {
  state_->connection->publish(state_->names.tickets, crypto::to_hex(crypto::random_bytes(12)));
}

std::int64_t TicketPublisher::undelivered() {
  jsConsumerInfo* info = nullptr;
  check(js_GetConsumerInfo(&info, state_->context.get(), state_->names.stream.c_str(), state_->names.consumer.c_str(),
                           nullptr, nullptr),
        "look at the work queue");
  return static_cast<std::int64_t>(ConsumerInfoPtr(info)->NumPending);
}

// These send the same payloads as natsMsg_InProgress, natsMsg_Ack and natsMsg_Nak, which only work on the connection
// that delivered the message.
void Ticket::extend(Connection& connection) const { connection.publish(reply_to, "+WPI"); }
void Ticket::acknowledge(Connection& connection) const { connection.publish(reply_to, "+ACK"); }
void Ticket::release(Connection& connection) const { connection.publish(reply_to, "-NAK"); }

struct TicketConsumer::State {
  ConnectionPtr connection;
  JetStreamPtr context = open_jetstream(*connection);
  SubscriptionPtr subscription;
};

TicketConsumer::TicketConsumer(ConnectionPtr connection, const NatsNames& names)
    : state_(new State{std::move(connection)}) {
  jsSubOptions bound;
  jsSubOptions_Init(&bound);
  bound.Stream = names.stream.c_str();
  bound.Consumer = names.consumer.c_str();
  natsSubscription* subscription = nullptr;
  check(js_PullSubscribe(&subscription, state_->context.get(), names.tickets.c_str(), names.consumer.c_str(), nullptr,
                         &bound, nullptr),
        "join the work queue, which the coordinator makes");
  state_->subscription.reset(subscription);
}

TicketConsumer::~TicketConsumer() = default;

std::optional<Ticket> TicketConsumer::fetch(std::chrono::milliseconds time) {
  natsMsgList list{};
  const natsStatus status = natsSubscription_Fetch(&list, state_->subscription.get(), 1, time.count(), nullptr);
  if (status == NATS_TIMEOUT) return std::nullopt;
  check(status, "fetch from the work queue");
  const MessagePtr message(list.Count > 0 ? std::exchange(list.Msgs[0], nullptr) : nullptr);
  natsMsgList_Destroy(&list);
  const char* reply_to = message ? natsMsg_GetReply(message.get()) : nullptr;
  return reply_to == nullptr ? std::nullopt : std::optional(Ticket{std::string(data_of(message)), reply_to});
}

}  // namespace stretchd::service::cluster
