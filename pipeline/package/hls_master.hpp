#pragma once

#include <cstddef>
#include <mutex>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/package/rendition.hpp"
#include "pipeline/storage/job_files.hpp"

/// Master playlists (RFC 8216), from which a player picks among HLS outputs.
namespace stretchd::pipeline::package {

/// The text of `master`. `renditions` has an entry for each of the job's outputs.
[[nodiscard]] std::string master_playlist_text(const storage::MasterPlaylist& master, const config::Job& job,
                                               const std::vector<Rendition>& renditions);

/// A live job's master playlists. Each appears once all its renditions can be played. For any thread.
class LiveMasters {
 public:
  /// `job` must outlive this. After a restart, what an earlier run left is replaced.
  LiveMasters(const config::Job& job, Access access, bool restarted);

  /// An output's playlist has a new segment. Rewrites its master if that has more to say. Throws Error.
  void update(std::size_t output, Rendition rendition);

 private:
  const config::Job& job_;
  const Access access_;
  std::mutex mutex_;
  std::vector<storage::MasterPlaylist> masters_;
  std::vector<std::string> written_;   ///< By master.
  std::vector<Rendition> renditions_;  ///< By output; with no bit rate until it can be played.
};

}  // namespace stretchd::pipeline::package
