#include "pipeline/input/demux/unreadable_input.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/input/demux/heif_image.hpp"
#include "pipeline/input/demux/mp4_boxes.hpp"
#include "pipeline/input/demux/mp4_tracks.hpp"
#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

std::string unsupported(const char* kind, const char* advice) {
  return fmt::format("it is {}, which is not supported. {}", kind, advice);
}

bool is_animated_webp(std::string_view start) {
  constexpr std::size_t kFlagsOffset = 20;
  constexpr int kAnimationFlag = 2;
  return start.starts_with("RIFF") && after(start, 8).starts_with("WEBPVP8X") &&
         (big_endian(start, kFlagsOffset, 1) & kAnimationFlag) != 0;
}

bool refers_to_other_files(std::string_view movie) {
  const auto is_external = [](const auto& track) { return track.second.external; };
  return find_box(movie, {"rmra"}) || find_box(movie, {"mdra"}) ||
         std::ranges::any_of(parse_mp4_tracks(movie), is_external);
}

}  // namespace

std::string explain_unreadable(AVIOContext& file) {
  const std::string start = bytes_at(file, 0, 32);
  if (is_animated_webp(start)) return unsupported("an animated WebP image", "Export it as GIF, APNG or a video");
  if (const std::optional<HeifImage> image = read_heif_image(file)) {
    if (image->type == "av01") return {};
    const bool avif = after(start, 8).starts_with("avi");
    return unsupported(avif ? "a tiled (grid) AVIF image" : "a HEIC (HEIF) image", "Export it as PNG or JPEG");
  }
  const std::string_view first_box = after(start, 4).substr(0, 4);
  if (first_box.size() < 4 || std::string_view("ftyp moov mdat wide free").find(first_box) == std::string_view::npos) {
    return {};
  }
  if (const std::optional<std::string> movie = read_top_level_box(file, "moov")) {
    if (!refers_to_other_files(*movie)) return {};
    return unsupported("a QuickTime reference movie that only points to other files",
                       "Use those, or save it as a self-contained movie");
  }
  if ((file.seekable & AVIO_SEEKABLE_NORMAL) == 0) return {};
  return "it is an incomplete MP4 or QuickTime file, whose index (the moov box) is missing or truncated. Copy or "
         "download "
         "it again, or wait until it is finished. A recording that was interrupted needs a repair tool such as untrunc";
}

bool is_protected_asf(AVIOContext& file) {
  constexpr std::int64_t kMaxHeaderBytes = 256 << 10;
  // The GUID of the content encryption object.
  constexpr std::string_view kGuid("\xfb\xb3\x11\x22\x23\xbd\xd2\x11\xb4\xb7\x00\xa0\xc9\x55\xfc\x6e", 16);
  return bytes_at(file, 0, kMaxHeaderBytes).find(kGuid) != std::string::npos;
}

}  // namespace stretchd::pipeline::input::demux
