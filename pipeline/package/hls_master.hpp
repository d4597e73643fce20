#pragma once

#include <cstddef>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/package/rendition.hpp"
#include "pipeline/storage/pending_file.hpp"

/// Master playlists (RFC 8216), from which a player picks among HLS outputs.
namespace stretchd::pipeline {

struct MasterPlaylist {
  std::string path;
  std::vector<std::size_t> outputs;  ///< Its renditions, in the job's order.
  bool overwrite = true;             ///< Only if all of them may.

  /// Of its first rendition's `master_playlist`.
  [[nodiscard]] std::string pointer() const;
};
[[nodiscard]] std::vector<MasterPlaylist> master_playlists(const config::Job& job);

/// Throws Error unless every rendition is HLS, and has the same `keyframe_interval` as the others of its master.
void check_renditions(const config::Job& job);

/// `job` with each master playlist as one more output, after the others, for whatever checks, names or clears up files.
[[nodiscard]] config::Job with_masters_as_outputs(config::Job job);

/// A file job's master playlists. Like its outputs they have no name until committed, and else leave nothing.
class PendingMasters {
 public:
  /// `job` must outlive this. Throws Error.
  PendingMasters(const config::Job& job, const Access& access, const std::string& run_id);

  /// Writes them whole, from each output's rendition. Throws Error.
  void stage(const std::vector<Rendition>& renditions);
  /// Throws Error.
  void commit();
  [[nodiscard]] bool taken_over() const;
  void revert() noexcept;

 private:
  const config::Job& job_;
  bool durable_;
  std::vector<MasterPlaylist> masters_;
  std::deque<PendingFile> files_;
};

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
  std::vector<MasterPlaylist> masters_;
  std::vector<std::string> written_;   ///< By master.
  std::vector<Rendition> renditions_;  ///< By output; with no bit rate until it can be played.
};

}  // namespace stretchd::pipeline
