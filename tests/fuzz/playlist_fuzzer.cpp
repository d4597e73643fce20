extern "C" {
#include <libavutil/aes.h>
}

#include <array>
#include <cmath>

#include "pipeline/core/handles.hpp"
#include "pipeline/input/demux/playlist_entry.hpp"
#include "pipeline/jobs/live/playlist_snapshot.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/temporary_folder.hpp"

// HLS playlists and what they name. It is confined to a folder of its own, and no host is allowed.
namespace {

using namespace stretchd;
using fuzz::require;
using pipeline::package::HlsPlaylist;
using pipeline::package::HlsSegment;

constexpr const char* kPlaylist = "show.m3u8";
constexpr std::string_view kVariant = "#EXTM3U\n#EXTINF:2,\n0.ts\n";

/// A media folder with a variant playlist in it, and a file beside it that must stay out of reach.
struct Folder {
  fuzz::TemporaryFolder top;
  pipeline::Access access{.media_root = top.path() / "media"};

  Folder() {
    std::filesystem::create_directory(top.path() / "media");
    top.write("media/low.m3u8", kVariant);
    top.write("outside.m3u8", "outside");
  }
  void write_playlist(std::string_view text) const { top.write(std::string("media/") + kPlaylist, text); }
};

/// What a restarted live job does with the playlist that it finds.
void check_own_playlist(std::string_view text) {
  const HlsPlaylist playlist = pipeline::package::parse_own_playlist(std::string(text), kPlaylist);
  require(playlist.media_sequence >= 0 && playlist.discontinuity_sequence >= 0, "sequence numbers are not negative");
  for (const HlsSegment& segment : playlist.segments) {
    // These files get deleted.
    require(segment.name.starts_with("show-") && segment.name.ends_with(".ts") &&
                segment.name.find_first_of(std::string_view("/\0", 2)) == std::string::npos,
            "a segment lies beside its playlist, and is named after it");
    require(segment.seconds >= 0 && std::lround(segment.seconds) <= playlist.target_seconds,
            "no segment is longer than the target duration");
  }

  const HlsPlaylist again = pipeline::package::parse_own_playlist(playlist.text(HlsPlaylist::Kind::live), kPlaylist);
  const auto same = [](const HlsSegment& a, const HlsSegment& b) {
    return a.name == b.name && a.discontinuity == b.discontinuity && std::abs(a.seconds - b.seconds) <= 1e-6;
  };
  require(again.media_sequence == playlist.media_sequence &&
              again.discontinuity_sequence == playlist.discontinuity_sequence &&
              std::ranges::equal(again.segments, playlist.segments, same),
          "a playlist reads back as it was written");
}

void check_snapshot(const Folder& folder, std::string_view text) {
  folder.write_playlist(text);
  const std::string snapshot = pipeline::jobs::live::playlist_snapshot(kPlaylist, folder.access, {});
  const bool master = text.find("#EXT-X-STREAM-INF") != std::string_view::npos;
  require(snapshot == text || (master && (snapshot.empty() || snapshot == kVariant)),
          "a snapshot is of the playlist, or of a variant in the media folder");
}

/// Reads `bytes` as a segment that is encrypted with a key and an initialization vector of zeros.
std::string decrypted(const Folder& folder, std::string_view bytes) {
  folder.write_playlist(bytes);
  pipeline::Dictionary options;
  for (const char* name : {"key", "iv"}) options.set(name, std::string(32, '0'));
  const pipeline::storage::Location input = pipeline::storage::parse_location(kPlaylist);
  const auto stream = pipeline::input::demux::open_playlist_entry(
      "crypto:" + pipeline::input::demux::demuxer_url(input), *options.address(), input, folder.access, {});
  std::string plain;
  std::array<std::uint8_t, 1000> block{};
  while (const std::size_t count = stream->read(block)) plain.append(block.begin(), block.begin() + count);
  return plain;
}

void check_decryption(const Folder& folder, std::string_view text) {
  require(decrypted(folder, text).size() <= text.size(), "decryption adds no bytes");

  constexpr int kBlockBytes = 16;
  const std::size_t padding = kBlockBytes - text.size() % kBlockBytes;
  std::string cipher = std::string(text).append(padding, static_cast<char>(padding));
  const std::array<std::uint8_t, kBlockBytes> key{};
  std::array<std::uint8_t, kBlockBytes> iv{};
  const std::unique_ptr<AVAES, pipeline::FreeByValue<av_free>> aes(pipeline::allocated(av_aes_alloc()));
  av_aes_init(aes.get(), key.data(), kBlockBytes * 8, 0);
  auto* blocks = reinterpret_cast<std::uint8_t*>(cipher.data());
  av_aes_crypt(aes.get(), blocks, blocks, static_cast<int>(cipher.size() / kBlockBytes), iv.data(), 0);
  require(decrypted(folder, cipher) == text, "an encrypted segment reads back as it was");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Folder folder;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  check_own_playlist(text);
  check_snapshot(folder, text);
  check_decryption(folder, text);
  return 0;
}
