#pragma once
#include "pipeline/core/report.hpp"

#include <prometheus/metric_family.h>

#include <map>
#include <string>
#include <vector>

namespace stretchd::service::telemetry {

/// Adds the series of the running live jobs, which `jobs` holds by id.
void add_live_series(const std::map<std::string, pipeline::LiveStatus>& jobs,
                     std::vector<prometheus::MetricFamily>& families);

}  // namespace stretchd::service::telemetry
