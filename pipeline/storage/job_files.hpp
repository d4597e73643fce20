#pragma once

#include <string>
#include <vector>

#include "config/job.hpp"

/// The files that a job document names: its outputs, and the master playlists that list them.
namespace stretchd::pipeline::storage {

/// Whether `output` is written as HLS, going by its `format` or else its extension.
[[nodiscard]] bool is_hls(const config::Output& output);

/// Whether `output` is sent to an HTTP host. Throws as `parse_location` does.
[[nodiscard]] bool is_upload(const config::Output& output);

struct MasterPlaylist {
  std::string path;
  std::vector<std::size_t> outputs;  ///< Its renditions, in the job's order.
  bool overwrite = true;             ///< True only if every rendition has `overwrite` set.

  /// The JSON pointer of its first rendition's `master_playlist`.
  [[nodiscard]] std::string pointer() const;
};
[[nodiscard]] std::vector<MasterPlaylist> master_playlists(const config::Job& job);

/// Returns `job` with each master playlist appended as one more output, for code that checks, commits or removes all
/// of a job's files alike.
[[nodiscard]] config::Job with_masters_as_outputs(config::Job job);

/// The StageOptions::tag of output number `index` in the run `run_id`. Empty if `run_id` is empty.
[[nodiscard]] std::string staging_tag(const std::string& run_id, std::size_t index);

}  // namespace stretchd::pipeline::storage
