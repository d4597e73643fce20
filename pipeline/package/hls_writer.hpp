#pragma once

#include <memory>
#include <string>

#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::package {

/// Stores the segments and the media playlist of an HLS output. The bytes that are written to it go into the current
/// segment, which appears beside the playlist once it has ended. FFmpeg's own HLS muxer is not used, because it renames
/// and deletes files by path, past the checks of a Storage. Every call may throw Error.
class HlsWriter : public storage::ByteStream {
 public:
  /// Removes the segments of this run and the previous one that the stored playlist does not list.
  ~HlsWriter() override;

  void write(std::span<const storage::Bytes> pieces) final;
  void end_segment(double seconds);
  /// Call this after the last segment has ended.
  virtual void end_playlist() = 0;

  [[nodiscard]] const HlsPlaylist& playlist() const { return playlist_; }

 protected:
  HlsWriter(std::unique_ptr<storage::Storage> storage, std::string path, const std::string& tag, bool durable);

  virtual void add_segment(HlsSegment segment) = 0;

  const std::unique_ptr<storage::Storage> storage_;
  const std::string path_;
  const HlsPlaylist previous_playlist_;  ///< The playlist that was at `path_` when this run began.
  HlsPlaylist playlist_;

 private:
  [[nodiscard]] std::string segment_name() const;

  const std::string prefix_;
  const storage::StageOptions segment_options_;
  std::int64_t segment_number_ = 0;
  std::int64_t segment_bytes_ = 0;
  std::unique_ptr<storage::StagedFile> segment_;
};

/// Returns a writer that keeps a sliding window of segments in the playlist at `path`, and deletes the segments that
/// have left it. It continues a playlist that an earlier run left, and replaces any other file only with `overwrite`.
[[nodiscard]] std::unique_ptr<HlsWriter> live_hls_writer(const std::string& path, const Access& access, bool overwrite);

/// Returns a writer that writes the whole playlist into `playlist_file` at the end, and finishes that file. The caller
/// must commit the file before the writer is destroyed. `tag` is the StageOptions::tag of that file.
[[nodiscard]] std::unique_ptr<HlsWriter> vod_hls_writer(const std::string& path, const Access& access,
                                                        std::shared_ptr<storage::StagedFile> playlist_file,
                                                        const std::string& tag);

}  // namespace stretchd::pipeline::package
