#pragma once

#include <nats/nats.h>

#include <memory>
#include <string_view>

/// RAII handles for libnats objects. Only connection.cpp and work_queue.cpp include this.
namespace stretchd::service::cluster {

template <auto kDestroy>
struct Destroyer {
  void operator()(auto* object) const { kDestroy(object); }
};
using MessagePtr = std::unique_ptr<natsMsg, Destroyer<natsMsg_Destroy>>;
using OptionsPtr = std::unique_ptr<natsOptions, Destroyer<natsOptions_Destroy>>;
using SubscriptionPtr = std::unique_ptr<natsSubscription, Destroyer<natsSubscription_Destroy>>;
using JetStreamPtr = std::unique_ptr<jsCtx, Destroyer<jsCtx_Destroy>>;
using ConsumerInfoPtr = std::unique_ptr<jsConsumerInfo, Destroyer<jsConsumerInfo_Destroy>>;

struct NativeConnection {
  std::unique_ptr<natsConnection, Destroyer<natsConnection_Destroy>> handle;
};

/// Throws kNatsUnavailable unless `status` is NATS_OK. `doing` completes "Cannot ".
void check(natsStatus status, std::string_view doing);

[[nodiscard]] inline std::string_view data_of(const MessagePtr& message) {
  return {natsMsg_GetData(message.get()), static_cast<std::size_t>(natsMsg_GetDataLength(message.get()))};
}

}  // namespace stretchd::service::cluster
