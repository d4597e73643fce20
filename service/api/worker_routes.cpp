#include <nlohmann/json.hpp>

#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/cluster/nats_client.hpp"
#include "service/cluster/worker_registry.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;

Json nats_json(const cluster::ConnectionStatus& status) {
  return {{"url", status.url},
          {"connected", status.connected},
          {"error", status.error.empty() ? Json() : Json(status.error)}};
}

}  // namespace

void add_worker_routes(std::vector<Route>& routes, cluster::WorkerRegistry& registry, const cluster::NatsClient* nats) {
  const auto list = [&registry, nats](const http::Request&) {
    return json_response(
        {{"workers", registry.json()}, {"nats", nats != nullptr ? nats_json(nats->status()) : Json()}});
  };
  routes.push_back({.method = "GET", .pattern = "/v1/workers", .make_action = [list](const std::string&) {
                      return http::Action{.lane = http::Lane::network, .respond = list};
                    }});
}

}  // namespace stretchd::service::api
