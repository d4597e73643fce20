#pragma once

#include <optional>
#include <string>

#include "pipeline/run.hpp"

/// Naming the outputs and recording the job's success cannot be one atomic step. So a worker first hands in a receipt,
/// with which the daemon can finish the naming after a crash.
namespace stretchd::service::workers {

/// Holds `report`, and says which files are at the outputs' paths before the new ones take their place.
[[nodiscard]] std::string make_commit_record(const config::Job& job, const pipeline::Report& report,
                                             const pipeline::Access& access, const std::string& run_id);

/// Names the outputs that the receipt's run did not get to. Returns its report if all of them are then in place;
/// otherwise the job must run again. Throws Error.
[[nodiscard]] std::optional<pipeline::Report> recover_commit(const std::string& commit_record, const config::Job& job,
                                                             const pipeline::Access& access);

}  // namespace stretchd::service::workers
