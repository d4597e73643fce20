#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "service/store/delivery.hpp"
#include "service/store/job_record.hpp"

/// Webhooks that follow the Standard Webhooks specification.
namespace stretchd::service::webhooks {

/// The webhook that announces the end of `record`, if its document asks for one.
[[nodiscard]] std::optional<store::Delivery> delivery_for(const store::JobRecord& record);

/// The HMAC key for a secret. After a `whsec_` prefix it is base64, and any other secret is used as it is. Throws
/// kInvalidValue for invalid base64.
[[nodiscard]] std::string signing_key(std::string_view secret);

/// The header lines of one attempt, signed if there is a secret. A secret that is base64 without the prefix gives two
/// signatures: first with `signing_key`, then with the decoded secret as the key.
[[nodiscard]] std::vector<std::string> request_headers(const store::Delivery& delivery, report::Timestamp sent_at);

/// How long to wait after attempt number `attempts` has failed; absent when it is time to give up.
[[nodiscard]] std::optional<std::chrono::duration<double>> retry_delay(int attempts,
                                                                       std::chrono::duration<double> first_delay);

}  // namespace stretchd::service::webhooks
