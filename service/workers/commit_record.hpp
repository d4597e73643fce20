#pragma once
#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/core/report.hpp"

#include <optional>
#include <string>

/// To commit a job's outputs is to rename them from their temporary names to their final ones. That cannot be atomic
/// with recording the job's success in the database. So the worker first sends a commit record, which the daemon saves
/// and can use to complete the commit after a crash.
namespace stretchd::service::workers {

/// The record holds `report`, and identifies the files that are at the output paths before the commit, so that an old
/// file is not mistaken for a new output. It also names the HLS segments that the commit makes obsolete.
[[nodiscard]] std::string make_commit_record(const config::Job& job, const pipeline::Report& report,
                                             const pipeline::Access& access, const std::string& run_id);

/// Whether the commit begins by sending outputs to HTTP hosts. The renames follow when those have taken them.
[[nodiscard]] bool commit_uploads(const config::Job& job);

/// Commits the outputs that the recorded run had not yet renamed. Returns the run's report if all outputs are then in
/// place; otherwise the job must run again. Throws Error.
[[nodiscard]] std::optional<pipeline::Report> recover_commit(const std::string& commit_record, const config::Job& job,
                                                             const pipeline::Access& access);

}  // namespace stretchd::service::workers
