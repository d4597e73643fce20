#include "pipeline/package/hls_master.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::package {
namespace {

namespace fs = std::filesystem;

/// Symbolic links are not followed, because a player that resolves a URI knows nothing of them.
fs::path normalized_path(const std::string& path) { return fs::absolute(path).lexically_normal(); }

std::string relative_uri(const std::string& from_file, const std::string& to_file) {
  std::string uri;
  for (const char c : normalized_path(to_file).lexically_relative(normalized_path(from_file).parent_path()).string()) {
    const bool unreserved = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
                            std::string_view("-._~/").find(c) != std::string_view::npos;
    uri += unreserved ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return uri;
}

}  // namespace

std::string master_playlist_text(const storage::MasterPlaylist& master, const config::Job& job,
                                 const std::vector<Rendition>& renditions) {
  std::string text = "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-INDEPENDENT-SEGMENTS\n";
  for (const std::size_t output : master.outputs) {
    const Rendition& rendition = renditions.at(output);
    const Rendition::Media& media = rendition.media;
    text += fmt::format("#EXT-X-STREAM-INF:BANDWIDTH={}", rendition.peak_bits_per_second);
    if (rendition.mean_bits_per_second > 0) {
      text += fmt::format(",AVERAGE-BANDWIDTH={}", rendition.mean_bits_per_second);
    }
    if (!media.codecs.empty()) text += fmt::format(",CODECS=\"{}\"", media.codecs);
    text += fmt::format(",RESOLUTION={}x{},FRAME-RATE={:.3f}", media.size.width, media.size.height, media.frame_rate);
    if (!media.video_range.empty()) text += ",VIDEO-RANGE=" + media.video_range;
    text += '\n' + relative_uri(master.path, job.outputs[output].url) + '\n';
  }
  return text;
}

LiveMasterPlaylists::LiveMasterPlaylists(const config::Job& job, Access access, bool restarted)
    : job_(job),
      access_(std::move(access)),
      masters_(storage::master_playlists(job)),
      written_text_(masters_.size()),
      renditions_(job.outputs.size()) {
  for (storage::MasterPlaylist& master : masters_) master.overwrite = master.overwrite || restarted;
}

void LiveMasterPlaylists::update(std::size_t output, Rendition rendition) {
  const std::lock_guard lock(mutex_);
  rendition.peak_bits_per_second = std::max(rendition.peak_bits_per_second, renditions_[output].peak_bits_per_second);
  renditions_[output] = std::move(rendition);
  const auto is_playable = [&](std::size_t index) { return renditions_[index].peak_bits_per_second > 0; };
  for (std::size_t i = 0; i < masters_.size(); ++i) {
    storage::MasterPlaylist& master = masters_[i];
    if (std::ranges::count(master.outputs, output) == 0 || !std::ranges::all_of(master.outputs, is_playable)) continue;
    std::string text = master_playlist_text(master, job_, renditions_);
    if (text == written_text_[i]) continue;
    const auto file =
        storage::storage_for(master.path, access_)->stage(master.path, {.overwrite = master.overwrite}, {});
    storage::write_text(*file, text);
    file->commit();
    master.overwrite = true;
    written_text_[i] = std::move(text);
  }
}

}  // namespace stretchd::pipeline::package
