#include "service/cluster/volume_probe.hpp"

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <optional>

#include "config/error.hpp"
#include "config/job_document.hpp"
#include "config/json.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::service::cluster {
namespace {

namespace fs = std::filesystem;
using pipeline::storage::is_path;

/// Absent if access to the path is refused.
std::optional<bool> path_exists(const std::string& path, const pipeline::Access& access) {
  try {
    return pipeline::storage::resolve_path(access, path, "read").status.has_value();
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::string any_visible_entry(const pipeline::Access& access) {
  std::error_code error;
  for (fs::directory_iterator entry(access.media_root.value_or("."), error), end; entry != end;
       entry.increment(error)) {
    std::string name = entry->path().filename();
    const bool unicode = config::Json::parse(config::json_text(name)) == name;
    if (unicode && !name.starts_with('.') && path_exists(name, access) == true) return name;
  }
  return {};
}

}  // namespace

std::string find_volume_probe_path(const std::string& document, const pipeline::Access& access) {
  try {
    const config::Job job = config::read_accepted_job(document);
    if (is_path(job.input.url)) {
      const std::string input = pipeline::storage::parse_location(job.input.url).path;
      return path_exists(input, access) == true ? input : "";
    }
    return std::ranges::any_of(job.outputs, is_path, &config::Output::url) ? any_visible_entry(access) : "";
  } catch (const Error&) {
    return {};
  }
}

bool is_volume_missing(const std::string& volume_probe_path, const pipeline::Access& access,
                       jobs::MediaWatchdog& media) {
  if (volume_probe_path.empty()) return false;
  const auto look = [&media, volume_probe_path, access] {
    const jobs::MediaWatchdog::Call call(media);
    return path_exists(volume_probe_path, access) == false;
  };
  return media.slow() || media.result_of(look, [&] { return media.slow(); }).value_or(true);
}

}  // namespace stretchd::service::cluster
