#pragma once

#include <functional>
#include <memory>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/pending_file.hpp"

/// Both take a transport stream, and write it as HLS segments beside the playlist at `path`. FFmpeg's own HLS muxer
/// renames and deletes by path, past the checks of an Access.
namespace stretchd::pipeline {

/// Is told of a playlist each time that it has been written.
using PlaylistListener = std::function<void(const HlsPlaylist&)>;

/// Keeps the playlist to a sliding window, and deletes the segments that have left it. It carries on from a playlist
/// that an earlier run left, and replaces any other file only with `overwrite`. Throws Error.
[[nodiscard]] std::unique_ptr<ByteStream> write_live_hls(const Access& access, const std::string& path, bool overwrite,
                                                         PlaylistListener listener = {});

/// Writes the whole playlist into `playlist` at the end. When destroyed, it removes its own segments unless that has
/// been committed, and else those of the playlist that it replaced. `run_id` is for `segment_prefix`.
[[nodiscard]] std::unique_ptr<ByteStream> write_vod_hls(const Access& access, const std::string& path,
                                                        PendingFile& playlist, const std::string& run_id, bool durable,
                                                        PlaylistListener listener = {});

}  // namespace stretchd::pipeline
