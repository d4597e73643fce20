#include "pipeline/storage/http_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "config/spelling.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/http_transfer.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr int kMaxRedirects = 10;
/// Up to this distance, reading and discarding data is cheaper than making a new request.
constexpr std::int64_t kMaxSkipBytes = 512 << 10;

/// The number that follows the first `separator` in `text`.
std::optional<std::int64_t> number_after(char separator, std::string_view text) {
  const std::size_t at = text.find(separator);
  std::int64_t number = -1;
  if (at != std::string_view::npos) std::from_chars(text.data() + at + 1, text.data() + text.size(), number);
  return number >= 0 ? std::optional(number) : std::nullopt;
}

class Download : public ByteStream {
 public:
  Download(Location location, Access access, std::stop_token stop, std::int64_t offset)
      : location_(std::move(location)), access_(std::move(access)), position_(offset), transfer_(std::move(stop)) {
    request();
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    if (size_ && position_ >= *size_) return 0;
    if (position_ < buffer_start_ || (supports_ranges_ && position_ > buffer_end() + kMaxSkipBytes)) request();
    while (position_ >= buffer_end()) {
      if (!receive_more()) return 0;
    }
    const auto count = std::min<std::size_t>(buffer.size(), buffer_end() - position_);
    std::memcpy(buffer.data(), buffer_.data() + (position_ - buffer_start_), count);
    position_ += static_cast<std::int64_t>(count);
    return count;
  }

  [[nodiscard]] bool seekable() const override { return size_.has_value(); }
  void seek(std::int64_t offset) override { position_ = offset; }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return size_; }
  [[nodiscard]] Origin origin() const override { return {location_.url, media_type_}; }

 private:
  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, void* self) {
    static_cast<Download*>(self)->buffer_.append(data, size);
    ReadObserver::notify();
    return size;
  }

  [[nodiscard]] std::int64_t buffer_end() const { return buffer_start_ + std::ssize(buffer_); }

  /// Requests everything from `position_` on, following redirects, and waits for the response to begin.
  void request() {
    for (int redirects = 0; redirects <= kMaxRedirects; ++redirects) {
      buffer_.clear();
      CURL* easy = transfer_.prepare(location_);
      curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &on_data);
      curl_easy_setopt(easy, CURLOPT_WRITEDATA, this);
      curl_easy_setopt(easy, CURLOPT_RANGE, fmt::format("{}-", position_).c_str());
      transfer_.run_until([&] { return !buffer_.empty(); });
      const std::string target = transfer_.header("Location");
      if (transfer_.status() / 100 != 3 || target.empty()) return accept_response();
      location_ = redirected(target);
    }
    throw Error(kNetworkError,
                fmt::format("{} redirects more than {} times.", config::quote(location_.url), kMaxRedirects));
  }

  [[nodiscard]] Location redirected(const std::string& target) const {
    const std::unique_ptr<CURLU, void (*)(CURLU*)> url(curl_url(), &curl_url_cleanup);
    char* text = nullptr;
    const bool joined = curl_url_set(url.get(), CURLUPART_URL, location_.url.c_str(), 0) == CURLUE_OK &&
                        curl_url_set(url.get(), CURLUPART_URL, target.c_str(), CURLU_ALLOW_SPACE) == CURLUE_OK &&
                        curl_url_get(url.get(), CURLUPART_URL, &text, 0) == CURLUE_OK;
    const std::unique_ptr<char, void (*)(void*)> owner(text, &curl_free);
    try {
      return allowed_http_url(joined ? text : target.c_str(), access_);
    } catch (const Error& error) {
      throw Error(error.kind(), fmt::format("{} redirects elsewhere. {}", config::quote(location_.url), error.what()));
    }
  }

  void accept_response() {
    const long status = transfer_.status();
    const std::string range = transfer_.header("Content-Range");
    const std::optional<std::int64_t> size_before = size_;
    supports_ranges_ = status == 206;
    buffer_start_ = supports_ranges_ ? number_after(' ', range).value_or(position_) : 0;
    if (status == 206) {
      size_ = number_after('/', range);
    } else if (status == 200) {
      size_ = number_after(' ', ' ' + transfer_.header("Content-Length"));
    } else if (status == 416 && position_ == 0) {
      size_ = 0;
    } else {
      throw transfer_.error(status == 404 || status == 410 ? kInputNotFound : kNetworkError);
    }
    if (buffer_start_ > position_ || (size_before && size_ != size_before)) {
      throw Error(kNetworkError, fmt::format("{} changed while it was being read.", config::quote(location_.url)));
    }
    requested_from_ = position_;
    media_type_ = transfer_.header("Content-Type");
  }

  /// Replaces the buffer's content with the bytes that follow it. Returns false at the end of the download.
  bool receive_more() {
    buffer_start_ = buffer_end();
    buffer_.clear();
    transfer_.run_until([&] { return !buffer_.empty(); });
    if (!buffer_.empty()) return true;
    if (!transfer_.failed() && (!size_ || buffer_start_ >= *size_)) return false;
    // Resume only if the last request delivered data, so that a server that keeps disconnecting cannot stall the job.
    if (!supports_ranges_ || buffer_start_ <= requested_from_) throw transfer_.error(kNetworkError);
    request();
    return true;
  }

  Location location_;
  Access access_;
  std::int64_t position_;
  std::int64_t requested_from_ = 0;
  std::int64_t buffer_start_ = 0;
  std::string buffer_;
  std::optional<std::int64_t> size_;
  std::string media_type_;
  bool supports_ranges_ = false;
  HttpTransfer transfer_;
};

class Upload : public ByteStream {
 public:
  Upload(const Location& location, std::stop_token stop) : transfer_(std::move(stop)) {
    CURL* easy = transfer_.prepare(location);
    curl_easy_setopt(easy, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(easy, CURLOPT_READFUNCTION, &on_read);
    curl_easy_setopt(easy, CURLOPT_READDATA, this);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &discard);
  }

  void write(std::span<const Bytes> pieces) override {
    for (const Bytes piece : pieces) {
      unsent_ = piece;
      resume();
      transfer_.run_until([&] { return unsent_.empty(); });
      if (transfer_.ended()) throw transfer_.error(kNetworkError);
    }
  }

  void finish() override {
    complete_ = true;
    resume();
    transfer_.run_until([] { return false; });
    if (transfer_.failed() || transfer_.status() / 100 != 2) throw transfer_.error(kNetworkError);
  }

 private:
  static std::size_t discard(char* /*data*/, std::size_t /*one*/, std::size_t size, void* /*self*/) { return size; }

  static std::size_t on_read(char* buffer, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<Upload*>(opaque);
    if (self.complete_) return 0;
    self.paused_ = self.unsent_.empty();
    if (self.paused_) return CURL_READFUNC_PAUSE;
    size = std::min(size, self.unsent_.size());
    std::memcpy(buffer, self.unsent_.data(), size);
    self.unsent_ = self.unsent_.subspan(size);
    return size;
  }

  void resume() {
    if (std::exchange(paused_, false)) curl_easy_pause(transfer_.handle(), CURLPAUSE_CONT);
  }

  Bytes unsent_;
  bool paused_ = false;
  bool complete_ = false;
  HttpTransfer transfer_;
};

}  // namespace

std::unique_ptr<ByteStream> read_http(const Location& location, const Access& access, std::stop_token stop,
                                      std::int64_t offset) {
  return std::make_unique<Download>(location, access, std::move(stop), offset);
}

std::unique_ptr<ByteStream> write_http(const Location& location, std::stop_token stop) {
  return std::make_unique<Upload>(location, std::move(stop));
}

}  // namespace stretchd::pipeline::storage
