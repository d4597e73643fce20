#include "pipeline/jobs/live/playlist_snapshot.hpp"

#include <array>
#include <sstream>

#include "config/spelling.hpp"
#include "pipeline/input/demux/playlist_entry.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

constexpr std::size_t kMaxBytes = 16 << 20;

std::string first_entry(const std::string& playlist) {
  std::istringstream lines(playlist);
  for (std::string line; std::getline(lines, line);) {
    const std::string_view entry = config::trimmed(line);
    if (!entry.empty() && entry.find('#') == std::string_view::npos) return std::string(entry);
  }
  return {};
}

std::string resolve_url(std::string base, const std::string& entry) {
  if (entry.find("://") != std::string::npos) return entry;
  base = base.substr(0, base.find('?'));
  if (!entry.starts_with('/')) return base.substr(0, base.rfind('/') + 1) + entry;
  const std::size_t host = base.find("://");
  return host == std::string::npos ? "file:" + entry : base.substr(0, base.find('/', host + 3)) + entry;
}

}  // namespace

std::string playlist_snapshot(const std::string& url, const Access& access, const std::stop_token& stop) {
  try {
    const storage::Location location = storage::allowed_location(url, access);
    const auto playlist =
        input::demux::open_playlist_entry(input::demux::demuxer_url(location), nullptr, location, access, stop);
    std::string text = storage::read_text(*playlist, kMaxBytes);
    if (text.find("#EXT-X-STREAM-INF") == std::string::npos) return text;
    const std::string base =
        playlist->origin().url.empty() ? input::demux::demuxer_url(location) : playlist->origin().url;
    return storage::read_text(
        *input::demux::open_playlist_entry(resolve_url(base, first_entry(text)), nullptr, location, access, stop),
        kMaxBytes);
  } catch (const Error&) {
    return {};
  }
}

}  // namespace stretchd::pipeline::jobs::live
