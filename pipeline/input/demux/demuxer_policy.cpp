#include "pipeline/input/demux/demuxer_policy.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// These demuxers open files or sockets on their own, or run a script.
constexpr std::string_view kUnconfinable[] = {"avisynth", "concat", "dash", "dvdvideo", "imf",        "rtp",
                                              "rtsp",     "sap",    "sdp",  "vobsub",   "vapoursynth"};

/// These demuxers render any text or binary file that has the right extension as a terminal screen.
constexpr std::string_view kTextArt[] = {"tty", "bin", "adf", "idf", "xbin"};

bool is_text_art(std::string_view name) { return std::ranges::find(kTextArt, name) != std::end(kTextArt); }

bool bypasses_access(std::string_view name, const storage::Location& input, const Access& access) {
  if (name == "rtsp" && input.is_rtsp()) return false;
  return access.media_root && std::ranges::find(kUnconfinable, name) != std::end(kUnconfinable);
}

}  // namespace

void check_demuxer(std::string_view name, const storage::Location& input, const Access& access) {
  const std::string display_name =
      config::quote(input.kind == storage::Location::Kind::network ? input.url : input.path);
  if (is_text_art(name)) throw Error(storage::kInputNotMedia, fmt::format("{} is not a video file.", display_name));
  if (bypasses_access(name, input, access)) {
    throw Error(storage::kInputNotConfined,
                fmt::format("{} is in the {} format, which opens other files or hosts past the checks of --media and "
                            "--allow-host. Give the daemon a video file or an HLS playlist, or use `stretchd convert`.",
                            display_name, name));
  }
}

std::string allowed_demuxers(const storage::Location& input, const Access& access) {
  std::string list;
  void* cursor = nullptr;
  while (const AVInputFormat* format = av_demuxer_iterate(&cursor)) {
    if (is_text_art(format->name) || bypasses_access(format->name, input, access)) continue;
    list.append(list.empty() ? "" : ",").append(format->name);
  }
  return list;
}

std::string allowed_protocols(const storage::Location& input, const Access& access) {
  // The other protocols of a confined RTSP input all need tcp, which InputContainer strikes from the start of the list.
  if (input.is_rtsp()) return storage::allows_every_host(access) ? "tcp,tls,httpproxy,udp,rtp" : "tcp,tls,httpproxy";
  if (access.media_root) return "none";
  const std::string network = "http,https,httpproxy,tcp,tls,udp,rtp,crypto,data";
  return input.kind == storage::Location::Kind::network ? network : network + ",file";
}

}  // namespace stretchd::pipeline::input::demux
