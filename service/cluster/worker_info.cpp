#include "service/cluster/worker_info.hpp"

#include <unistd.h>

#include <array>
#include <climits>
#include <nlohmann/json.hpp>

#include "pipeline/core/cores.hpp"
#include "service/crypto/crypto.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::cluster {
namespace {

using config::Json;

std::string host_name() {
  std::array<char, HOST_NAME_MAX + 1> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

}  // namespace

WorkerInfo WorkerInfo::of_this_process(const config::NatsSettings& settings, int slots) {
  return {.id = crypto::to_hex(crypto::random_bytes(6)),
          .name = settings.worker_name.empty() ? host_name() : settings.worker_name,
          .version = STRETCHD_VERSION,
          .slots = slots,
          .cores = pipeline::available_cores(),
          .started_at = report::timestamp_text(std::chrono::system_clock::now())};
}

WorkerInfo WorkerInfo::from_json(const Json& json) {
  return {json.at("id"),         json.at("name"),     json.at("version"), json.at("slots"), json.at("cores"),
          json.at("started_at"), json.at("draining"), json.at("gone"),    json.at("error")};
}

Json WorkerInfo::json() const {
  return {{"id", id},       {"name", name},         {"version", version},       {"slots", slots},
          {"cores", cores}, {"draining", draining}, {"started_at", started_at}, {"gone", gone},
          {"error", error}};
}

}  // namespace stretchd::service::cluster
