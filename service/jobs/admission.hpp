#pragma once

#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "service/store/job_record.hpp"

/// What the queue notes about a job when it takes the job in. These functions look at the media folder.
namespace stretchd::service::jobs {

/// The key of a file in the media folder. Paths that lead to one file through symbolic links have the same key.
[[nodiscard]] store::OutputKey file_key(const pipeline::Access& access, const std::string& path);

/// Sets the record's `kind` and `scheduling`. Files, playlists and HTTP URLs get an output key, and streams do not.
void prepare_scheduling(store::JobRecord& record, const config::Job& job, const pipeline::Access& access);

/// For JobRecord::missing_folders. Empty if no folder is missing. Throws Error.
[[nodiscard]] std::vector<std::size_t> missing_folders_of(const config::Job& job, const pipeline::Access& access);

}  // namespace stretchd::service::jobs
