#include "pipeline/jobs/live/playlist_snapshot.hpp"

#include <array>
#include <sstream>

#include "config/spelling.hpp"
#include "pipeline/input/demux/playlist_entry.hpp"
#include "pipeline/storage/http_session.hpp"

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
    const storage::ReadOptions shared{.session = std::make_shared<storage::HttpSession>()};
    const auto open = [&](const std::string& entry) {
      return input::demux::open_playlist_entry(entry, nullptr, location, access, stop, shared);
    };
    const auto playlist = open(input::demux::demuxer_url(location));
    std::string text = storage::read_text(*playlist, kMaxBytes);
    if (text.find("#EXT-X-STREAM-INF") == std::string::npos) return text;
    const std::string base =
        playlist->origin().url.empty() ? input::demux::demuxer_url(location) : playlist->origin().url;
    return storage::read_text(*open(resolve_url(base, first_entry(text))), kMaxBytes);
  } catch (const Error&) {
    return {};
  }
}

}  // namespace stretchd::pipeline::jobs::live
