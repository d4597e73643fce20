#pragma once

#include "config/json.hpp"
#include "pipeline/jobs/preview/plan_report.hpp"

namespace stretchd::service {

/// `{input, duration, outputs, warnings}`, with URLs redacted: the answer of /v1/plan and of `stretchd plan`.
[[nodiscard]] config::Json plan_json(const pipeline::PlanReport& plan);

}  // namespace stretchd::service
