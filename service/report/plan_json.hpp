#pragma once

#include "config/json.hpp"
#include "pipeline/jobs/preview/plan_report.hpp"

namespace stretchd::service::report {

/// `{input, duration, outputs, warnings}`, with URLs redacted. This is what /v1/plan and `stretchd plan` return.
[[nodiscard]] config::Json plan_json(const pipeline::jobs::preview::PlanReport& plan);

}  // namespace stretchd::service::report
