#include "service/webhooks/event.hpp"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "service/crypto/crypto.hpp"

namespace stretchd::service::webhooks {
namespace {

constexpr std::string_view kSecretPrefix = "whsec_";
constexpr int kMaxAttempts = 12;
constexpr double kDelayGrowth = 3;
constexpr std::chrono::duration<double> kMaxDelay = std::chrono::hours(12);

}  // namespace

std::optional<store::Delivery> delivery_for(const store::JobRecord& record) {
  // Read as plain JSON, so that a job whose document no longer passes the checks still reports its failure.
  const auto document = config::Json::parse(record.document, nullptr, false);
  if (!document.contains("webhook") || !document["webhook"].is_object()) return std::nullopt;
  const report::Timestamp ended_at = record.finished_at.value_or(report::timestamp_now());
  const config::Json event{{"type", fmt::format("job.{}", store::state_name(record.state))},
                           {"timestamp", report::timestamp_text(ended_at)},
                           {"data", store::record_json(record)}};
  return store::Delivery{.id = "msg_" + record.id,
                         .job_id = record.id,
                         .webhook = {document["webhook"].value("url", ""), document["webhook"].value("secret", "")},
                         .body = config::json_text(event),
                         .due_at = ended_at};
}

std::string signing_key(std::string_view secret) {
  if (!secret.starts_with(kSecretPrefix)) return std::string(secret);
  const auto key = crypto::from_base64(secret.substr(kSecretPrefix.size()));
  if (!key || key->empty()) {
    throw Error(kInvalidValue,
                "What follows whsec_ in a secret must be base64, such as `openssl rand -base64 32` gives.",
                "/webhook/secret");
  }
  return *key;
}

std::vector<std::string> request_headers(const store::Delivery& delivery, report::Timestamp sent_at) {
  const std::time_t seconds = std::chrono::system_clock::to_time_t(sent_at);
  std::vector<std::string> headers{"Content-Type: application/json", "webhook-id: " + delivery.id,
                                   fmt::format("webhook-timestamp: {}", seconds)};
  if (!delivery.webhook.secret.empty()) {
    const std::string content = fmt::format("{}.{}.{}", delivery.id, seconds, delivery.body);
    const auto signature = [&](const std::string& key) { return crypto::to_base64(crypto::hmac_sha256(key, content)); };
    headers.push_back("webhook-signature: v1," + signature(signing_key(delivery.webhook.secret)));
    // The reference libraries decode a secret even without the prefix, whose underscore is not base64.
    const std::string decoded = crypto::from_base64(delivery.webhook.secret).value_or("");
    if (!decoded.empty()) headers.back() += " v1," + signature(decoded);
  }
  return headers;
}

std::optional<std::chrono::duration<double>> retry_delay(int attempts, std::chrono::duration<double> first_delay) {
  if (attempts >= kMaxAttempts) return std::nullopt;
  // Add up to 10%, so that webhooks that failed together are not all retried together.
  const double jitter = 1 + static_cast<unsigned char>(crypto::random_bytes(1)[0]) / 2550.0;
  return std::min(first_delay * std::pow(kDelayGrowth, attempts - 1), kMaxDelay) * jitter;
}

}  // namespace stretchd::service::webhooks
