#include "pipeline/input/demux/playlist_entry.hpp"

extern "C" {
#include <libavutil/aes.h>
}
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <vector>

#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/http_storage.hpp"
#include "pipeline/storage/local_storage.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

constexpr std::string_view kFileScheme = "file:";
constexpr std::size_t kAesBytes = 16;
using AesBlock = std::array<std::uint8_t, kAesBytes>;

std::optional<std::uint8_t> hex_byte(std::string_view digits) {
  std::uint8_t byte = 0;
  const char* end = digits.data() + digits.size();
  return digits.size() == 2 && std::from_chars(digits.data(), end, byte, 16).ptr == end ? std::optional(byte)
                                                                                        : std::nullopt;
}

std::string percent_decoded(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto byte = text[0] == '%' ? hex_byte(text.substr(1, 2)) : std::nullopt;
    result += byte ? static_cast<char>(*byte) : text[0];
    text.remove_prefix(byte ? 3 : 1);
  }
  return result;
}

AesBlock block_option(const AVDictionary* options, const char* key) {
  const std::string digits = tag_of(options, key);
  if (digits.size() != 2 * kAesBytes) throw Error(storage::kInputNotMedia, "An encrypted segment has no key.");
  AesBlock block{};
  for (std::size_t i = 0; i < kAesBytes; ++i) {
    block[i] = hex_byte(std::string_view(digits).substr(2 * i, 2)).value_or(0);
  }
  return block;
}

/// AES-128 in CBC mode with PKCS #7 padding, as RFC 8216 specifies.
class Decrypter : public storage::ByteStream {
 public:
  Decrypter(std::unique_ptr<storage::ByteStream> source, const AesBlock& key, const AesBlock& iv)
      : source_(std::move(source)), aes_(allocated(av_aes_alloc())), iv_(iv) {
    av_aes_init(aes_.get(), key.data(), kAesBytes * 8, 1);
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    while (plaintext_.empty() && !ended_) decrypt_more();
    const std::size_t count = std::min(buffer.size(), plaintext_.size());
    std::copy_n(plaintext_.begin(), count, buffer.begin());
    plaintext_.erase(plaintext_.begin(), plaintext_.begin() + static_cast<std::ptrdiff_t>(count));
    return count;
  }

 private:
  void decrypt_more() {
    std::uint8_t buffer[16 << 10];
    const std::size_t count = source_->read(buffer);
    ended_ = count == 0;
    ciphertext_.insert(ciphertext_.end(), buffer, buffer + count);
    // The final block holds the padding, so one block is kept back until the end of the stream is known.
    const std::size_t blocks = (ciphertext_.size() - (ended_ ? 0 : 1)) / kAesBytes;
    if (blocks == 0) return;
    plaintext_.resize(blocks * kAesBytes);
    av_aes_crypt(aes_.get(), plaintext_.data(), ciphertext_.data(), static_cast<int>(blocks), iv_.data(), 1);
    ciphertext_.erase(ciphertext_.begin(), ciphertext_.begin() + std::ssize(plaintext_));
    if (ended_ && plaintext_.back() <= kAesBytes) plaintext_.resize(plaintext_.size() - plaintext_.back());
  }

  std::unique_ptr<storage::ByteStream> source_;
  std::unique_ptr<AVAES, FreeByValue<av_free>> aes_;
  AesBlock iv_;
  std::vector<std::uint8_t> ciphertext_;
  std::vector<std::uint8_t> plaintext_;
  bool ended_ = false;
};

std::unique_ptr<storage::ByteStream> open_bytes(std::string_view url, const AVDictionary* options,
                                                const storage::Location& input, const Access& access,
                                                const std::stop_token& stop, storage::ReadOptions read) {
  if (!url.starts_with(kFileScheme)) {
    // For a byte range, the HLS demuxer seeks in a file itself, but expects a download to start at the offset.
    read.offset = std::max(0LL, std::atoll(tag_of(options, "offset").c_str()));
    if (const std::int64_t end = std::atoll(tag_of(options, "end_offset").c_str()); end > read.offset) read.end = end;
    return storage::http_storage(access)->read(std::string(url), read, stop);
  }
  url.remove_prefix(kFileScheme.size());
  if (input.kind == storage::Location::Kind::network) {
    throw Error(storage::kPathNotAllowed,
                fmt::format("An input from the network cannot name the file {}.", config::quote(url)));
  }
  return storage::local_storage(access)->read(percent_decoded(url), read, stop);
}

}  // namespace

std::string demuxer_url(const storage::Location& input) {
  if (input.kind == storage::Location::Kind::network) return input.url;
  std::string url(kFileScheme);
  if (!input.path.starts_with('/')) url += "./";
  for (const char c : input.path) {
    url += c == '%' || c == '?' || c == '#' ? fmt::format("%{:02X}", static_cast<int>(c)) : std::string(1, c);
  }
  return url;
}

std::unique_ptr<storage::ByteStream> open_playlist_entry(std::string_view url, const AVDictionary* options,
                                                         const storage::Location& input, const Access& access,
                                                         const std::stop_token& stop,
                                                         const storage::ReadOptions& shared) {
  for (const std::string_view prefix : {"crypto+", "crypto:"}) {
    if (!url.starts_with(prefix)) continue;
    return std::make_unique<Decrypter>(open_bytes(url.substr(prefix.size()), options, input, access, stop, shared),
                                       block_option(options, "key"), block_option(options, "iv"));
  }
  return open_bytes(url, options, input, access, stop, shared);
}

}  // namespace stretchd::pipeline::input::demux
