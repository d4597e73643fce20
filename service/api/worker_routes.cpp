#include <nlohmann/json.hpp>

#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/cluster/nats_client.hpp"
#include "service/cluster/worker_registry.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;

Json link_json(const cluster::LinkStatus& status) {
  return {{"url", status.url},
          {"connected", status.connected},
          {"error", status.error.empty() ? Json() : Json(status.error)}};
}

}  // namespace

void add_worker_routes(std::vector<Route>& routes, cluster::Roster& roster, const cluster::Link* link) {
  const auto list = [&roster, link](const http::Request&) {
    return json_response({{"workers", roster.json()}, {"nats", link != nullptr ? link_json(link->status()) : Json()}});
  };
  routes.push_back({.method = "GET", .pattern = "/v1/workers", .plan = [list](const std::string&) {
                      return http::Action{.lane = http::Lane::network, .respond = list};
                    }});
}

}  // namespace stretchd::service::api
