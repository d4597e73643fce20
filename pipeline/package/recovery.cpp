#include "pipeline/package/recovery.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::package {

void commit_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id) {
  const std::vector<config::Output> files = storage::with_masters_as_outputs(job).outputs;
  for (std::size_t index = 0; index < files.size(); ++index) {
    const config::Output& file = files[index];
    with_pointer(output_pointer(index, "/url"), [&] {
      storage::storage_for(file.url, access)
          ->commit_staged(file.url, {file.overwrite, storage::staging_tag(run_id, index)});
    });
  }
}

void remove_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id) noexcept {
  const std::vector<config::Output> files = storage::with_masters_as_outputs(job).outputs;
  for (std::size_t index = 0; index < files.size(); ++index) {
    const config::Output& file = files[index];
    const std::string tag = storage::staging_tag(run_id, index);
    try {
      const std::unique_ptr<storage::Storage> storage = storage::storage_for(file.url, access);
      storage->remove_staged(file.url, tag);
      if (!storage::is_hls(file)) continue;
      storage->remove_staged(file.url, segment_staging_tag(tag));
      remove_unlisted_segments(*storage, file.url, segment_prefix(file.url, tag));
    } catch (const Error&) {
      // Nothing can have been written to a URL that cannot be parsed.
    }
  }
}

SegmentPrefixes listed_segment_prefixes(const config::Job& job, const Access& access) {
  SegmentPrefixes prefixes(job.outputs.size());
  for (std::size_t index = 0; index < prefixes.size(); ++index) {
    const config::Output& output = job.outputs[index];
    if (!storage::is_hls(output)) continue;
    prefixes[index] = read_own_playlist(*storage::storage_for(output.url, access), output.url).segment_prefixes();
  }
  return prefixes;
}

void remove_replaced_segments(const config::Job& job, const Access& access, const SegmentPrefixes& earlier) {
  for (std::size_t index = 0; index < earlier.size(); ++index) {
    const std::string& path = job.outputs.at(index).url;
    for (const std::string& prefix : earlier[index]) {
      remove_unlisted_segments(*storage::storage_for(path, access), path, prefix);
    }
  }
}

}  // namespace stretchd::pipeline::package
