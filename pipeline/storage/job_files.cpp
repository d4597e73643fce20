#include "pipeline/storage/job_files.hpp"

#include <algorithm>
#include <filesystem>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {

namespace fs = std::filesystem;

bool is_hls(const config::Output& output) {
  const std::string format = config::lower_case(output.format);
  if (!format.empty()) return format == "hls" || format == "m3u8";
  try {
    const Location location = parse_location(output.url);
    const std::string extension = config::lower_case(std::filesystem::path(location.path).extension().string());
    return (location.kind == Location::Kind::path || location.is_http()) &&
           (extension == ".m3u8" || extension == ".hls");
  } catch (const Error&) {
    return false;  // Reported when the URL is checked.
  }
}

bool is_upload(const config::Output& output) { return parse_location(output.url).is_http(); }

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

config::Job with_masters_as_outputs(config::Job job) {
  for (const MasterPlaylist& master : master_playlists(job)) {
    job.outputs.push_back({.url = master.path, .format = "hls", .overwrite = master.overwrite});
  }
  for (config::Output& output : job.outputs) output.master_playlist.clear();
  return job;
}

std::string staging_tag(const std::string& run_id, std::size_t index) {
  return run_id.empty() ? "" : run_id + '-' + std::to_string(index);
}

}  // namespace stretchd::pipeline::storage
