#include "pipeline/package/hls_master.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "pipeline/core/errors.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/job_paths.hpp"

namespace stretchd::pipeline {
namespace {

namespace fs = std::filesystem;

/// Links are not followed, since a player that resolves a URI knows nothing of them.
fs::path normal(const std::string& path) { return fs::absolute(path).lexically_normal(); }

std::string relative_uri(const std::string& from_file, const std::string& to_file) {
  std::string uri;
  for (const char c : normal(to_file).lexically_relative(normal(from_file).parent_path()).string()) {
    const bool plain = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
                       std::string_view("-._~/").find(c) != std::string_view::npos;
    uri += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return uri;
}

std::string text_of(const MasterPlaylist& master, const config::Job& job, const std::vector<Rendition>& renditions) {
  std::string text = "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-INDEPENDENT-SEGMENTS\n";
  for (const std::size_t output : master.outputs) {
    const Rendition& rendition = renditions.at(output);
    const Rendition::Media& media = rendition.media;
    text += fmt::format("#EXT-X-STREAM-INF:BANDWIDTH={}", rendition.peak_bits_per_second);
    if (rendition.mean_bits_per_second > 0)
      text += fmt::format(",AVERAGE-BANDWIDTH={}", rendition.mean_bits_per_second);
    if (!media.codecs.empty()) text += fmt::format(",CODECS=\"{}\"", media.codecs);
    text += fmt::format(",RESOLUTION={}x{},FRAME-RATE={:.3f}", media.size.width, media.size.height, media.frame_rate);
    if (!media.video_range.empty()) text += ",VIDEO-RANGE=" + media.video_range;
    text += '\n' + relative_uri(master.path, job.outputs[output].url) + '\n';
  }
  return text;
}

}  // namespace

std::string MasterPlaylist::pointer() const { return output_pointer(outputs.front(), "/master_playlist"); }

std::vector<MasterPlaylist> master_playlists(const config::Job& job) {
  std::vector<MasterPlaylist> masters;
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const config::Output& output = job.outputs[index];
    if (output.master_playlist.empty()) continue;
    const fs::path name = fs::path(output.master_playlist).lexically_normal();
    auto master = std::ranges::find_if(
        masters, [&](const MasterPlaylist& each) { return fs::path(each.path).lexically_normal() == name; });
    if (master == masters.end()) master = masters.insert(master, {output.master_playlist});
    master->outputs.push_back(index);
    master->overwrite = master->overwrite && output.overwrite;
  }
  return masters;
}

void check_renditions(const config::Job& job) {
  for (const MasterPlaylist& master : master_playlists(job)) {
    const auto interval = [&](std::size_t index) { return job.outputs[index].video.keyframe_interval_seconds; };
    for (const std::size_t index : master.outputs) {
      if (!is_hls(job.outputs[index])) {
        throw Error(kInvalidValue, "Only an HLS output can have a master_playlist. End its url in .m3u8.",
                    output_pointer(index, "/master_playlist"));
      }
      if (interval(index) != interval(master.outputs.front())) {
        throw Error(kInvalidValue,
                    fmt::format("outputs[{}] and outputs[{}] share a master playlist, so their segments must begin "
                                "together. Give both the same keyframe_interval, or neither any.",
                                master.outputs.front(), index),
                    output_pointer(index, "/video/keyframe_interval"));
      }
    }
  }
}

config::Job with_masters_as_outputs(config::Job job) {
  for (const MasterPlaylist& master : master_playlists(job)) {
    job.outputs.push_back({.url = master.path, .format = "hls", .overwrite = master.overwrite});
  }
  for (config::Output& output : job.outputs) output.master_playlist.clear();
  return job;
}

PendingMasters::PendingMasters(const config::Job& job, const Access& access, const std::string& run_id)
    : job_(job), durable_(access.media_root.has_value()), masters_(master_playlists(job)) {
  for (const MasterPlaylist& master : masters_) {
    const std::string tag = run_id.empty() ? "" : temporary_tag(run_id, job.outputs.size() + files_.size());
    with_pointer(master.pointer(), [&] {
      files_.emplace_back(access, master.path, PendingOptions{master.overwrite, tag});
    });
  }
}

void PendingMasters::stage(const std::vector<Rendition>& renditions) {
  for (std::size_t i = 0; i < masters_.size(); ++i) {
    with_pointer(masters_[i].pointer(), [&] {
      files_[i].write(text_of(masters_[i], job_, renditions));
      if (durable_) files_[i].sync();
      files_[i].stage();
    });
  }
}

void PendingMasters::commit() {
  for (std::size_t i = 0; i < masters_.size(); ++i) with_pointer(masters_[i].pointer(), [&] { files_[i].commit(); });
}

bool PendingMasters::taken_over() const {
  return std::any_of(files_.begin(), files_.end(), [](const PendingFile& file) { return file.taken_over(); });
}

void PendingMasters::revert() noexcept {
  for (PendingFile& file : files_) file.revert();
}

LiveMasters::LiveMasters(const config::Job& job, Access access, bool restarted)
    : job_(job),
      access_(std::move(access)),
      masters_(master_playlists(job)),
      written_(masters_.size()),
      renditions_(job.outputs.size()) {
  for (MasterPlaylist& master : masters_) master.overwrite = master.overwrite || restarted;
}

void LiveMasters::update(std::size_t output, Rendition rendition) {
  const std::lock_guard lock(mutex_);
  rendition.peak_bits_per_second = std::max(rendition.peak_bits_per_second, renditions_[output].peak_bits_per_second);
  renditions_[output] = std::move(rendition);
  const auto can_be_played = [&](std::size_t index) { return renditions_[index].peak_bits_per_second > 0; };
  for (std::size_t i = 0; i < masters_.size(); ++i) {
    MasterPlaylist& master = masters_[i];
    if (std::ranges::count(master.outputs, output) == 0 || !std::ranges::all_of(master.outputs, can_be_played))
      continue;
    std::string text = text_of(master, job_, renditions_);
    if (text == written_[i]) continue;
    PendingFile file(access_, master.path, {.overwrite = master.overwrite});
    file.write(text);
    file.commit();
    master.overwrite = true;
    written_[i] = std::move(text);
  }
}

}  // namespace stretchd::pipeline
