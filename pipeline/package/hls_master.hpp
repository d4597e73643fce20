#pragma once

#include <cstddef>
#include <mutex>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/package/rendition.hpp"
#include "pipeline/storage/job_files.hpp"

/// Master playlists (RFC 8216), which list the HLS outputs of an ABR ladder for a player to choose from.
namespace stretchd::pipeline::package {

/// The text of `master`. `renditions` has an entry for each of the job's outputs.
[[nodiscard]] std::string master_playlist_text(const storage::MasterPlaylist& master, const config::Job& job,
                                               const std::vector<Rendition>& renditions);

/// Writes a live job's master playlists. Each appears once all of its renditions can be played. Safe to use from any
/// thread.
class LiveMasterPlaylists {
 public:
  /// `job` must outlive this object. If `restarted` is set, the playlists of an earlier run are overwritten.
  LiveMasterPlaylists(const config::Job& job, Access access, bool restarted);

  /// Call this when an output's playlist has a new segment. It rewrites that output's master playlist if the text has
  /// changed. Throws Error.
  void update(std::size_t output, Rendition rendition);

 private:
  const config::Job& job_;
  const Access access_;
  std::mutex mutex_;
  std::vector<storage::MasterPlaylist> masters_;
  std::vector<std::string> written_text_;  ///< The text last written to each of `masters_`.
  std::vector<Rendition> renditions_;      ///< Indexed by output. The peak bitrate is 0 until it can be played.
};

}  // namespace stretchd::pipeline::package
