#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "service/store/job_record.hpp"
#include "service/store/sqlite.hpp"

/// Converts between a JobRecord and its row of the `jobs` table.
namespace stretchd::service::store {

inline constexpr const char* kSelectJobs =
    "SELECT sequence, id, state, priority, document, spec, idempotency_key, digest, progress, report, receipt, error, "
    "attempts, faults, created_ms, started_ms, finished_ms FROM jobs ";

/// Reads a row of kSelectJobs. If a column cannot be understood, the job is marked as damaged.
[[nodiscard]] JobRecord read_record(const Row& row);

[[nodiscard]] std::string report_column(const JobRecord& record);

[[nodiscard]] std::int64_t to_ms(std::optional<report::Timestamp> time);
[[nodiscard]] report::Timestamp from_ms(std::int64_t ms);

}  // namespace stretchd::service::store
