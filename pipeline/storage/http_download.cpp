#include "pipeline/storage/http_download.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <exception>
#include <utility>

#include "config/spelling.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/http_transfer.hpp"
#include "pipeline/storage/input_watch.hpp"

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

Location redirect_target(const Location& from, const std::string& target, const Access& access) {
  const std::unique_ptr<CURLU, void (*)(CURLU*)> url(curl_url(), &curl_url_cleanup);
  char* text = nullptr;
  const bool joined = curl_url_set(url.get(), CURLUPART_URL, from.url.c_str(), 0) == CURLUE_OK &&
                      curl_url_set(url.get(), CURLUPART_URL, target.c_str(), CURLU_ALLOW_SPACE) == CURLUE_OK &&
                      curl_url_get(url.get(), CURLUPART_URL, &text, 0) == CURLUE_OK;
  const std::unique_ptr<char, void (*)(void*)> owner(text, &curl_free);
  try {
    return allowed_http_url(joined ? text : target.c_str(), access);
  } catch (const Error& error) {
    throw error.with_detail(fmt::format("{} redirects elsewhere. {}", config::quote(from.url), error.what()));
  }
}

class Download : public ByteStream {
 public:
  Download(const Location& location, Access access, const ReadOptions& options, const std::stop_token& stop)
      : original_(location),
        location_(location),
        access_(std::move(access)),
        position_(options.offset),
        range_end_(options.end),
        retry_(options.connection.patience, stop),
        transfer_(stop, options.session) {
    request();
    // A CDN may write a playlist afresh for each request, with new tokens in it.
    if (options.watch != nullptr && !buffer_.starts_with("#EXTM3U"))
      options.watch->add_download(location.url, version_);
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    // libav may read on after an error, when `buffer_` holds an error page or another version.
    if (failure_) std::rethrow_exception(failure_);
    try {
      if (!reach_position()) return 0;
    } catch (...) {
      failure_ = std::current_exception();
      throw;
    }
    retry_.reset();
    const std::int64_t available = std::min(buffer_end(), end().value_or(buffer_end())) - position_;
    const auto count = std::min<std::size_t>(buffer.size(), available);
    std::memcpy(buffer.data(), buffer_.data() + (position_ - buffer_start_), count);
    position_ += static_cast<std::int64_t>(count);
    return count;
  }

  [[nodiscard]] bool seekable() const override { return size().has_value(); }
  void seek(std::int64_t offset) override { position_ = offset; }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return version_.size_bytes; }
  [[nodiscard]] Origin origin() const override { return {location_.url, media_type_}; }

 private:
  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, void* self) {
    static_cast<Download*>(self)->buffer_.append(data, size);
    ReadObserver::notify();
    return size;
  }

  [[nodiscard]] std::int64_t buffer_end() const { return buffer_start_ + std::ssize(buffer_); }
  /// The offset after the last byte that is wanted, if it is known.
  [[nodiscard]] std::optional<std::int64_t> end() const {
    return range_end_ ? std::min(*range_end_, size().value_or(*range_end_)) : size();
  }

  /// Makes the buffer hold the byte at `position_`. Returns false if there is no such byte.
  bool reach_position() {
    if (end() && position_ >= end()) return false;
    if (position_ < buffer_start_ || (supports_ranges_ && position_ > buffer_end() + kMaxSkipBytes)) request();
    while (position_ >= buffer_end()) {
      if (!receive_more()) return false;
    }
    return true;
  }

  /// Requests everything from `position_` on, and waits for the response to begin.
  void request() {
    // The target of an earlier redirect saves a round trip. But it may be a signed URL that has expired, so after any
    // failure the original URL is asked again.
    for (bool is_old_target = location_.url != original_.url;; is_old_target = false) {
      try {
        follow_redirects();
        return accept_response();
      } catch (const Error& error) {
        location_ = original_;
        if (!is_old_target) retry_.wait_or_throw(error, transfer_.retry_after());
      }
    }
  }

  void follow_redirects() {
    for (int redirects = 0; redirects <= kMaxRedirects; ++redirects) {
      send_request();
      // Object stores repeat whatever Content-Encoding an uploader gave them, such as "UTF-8". libcurl refuses that.
      if (transfer_.result() == CURLE_BAD_CONTENT_ENCODING && !is_compressed()) {
        decompresses_ = false;
        send_request();
      }
      const std::string target = transfer_.header("Location");
      if (transfer_.status() / 100 != 3 || target.empty()) return;
      location_ = redirect_target(location_, target, access_);
    }
    throw Error(kNetworkError,
                fmt::format("{} redirects more than {} times.", config::quote(original_.url), kMaxRedirects))
        .with_peer(static_cast<int>(transfer_.status()), false);
  }

  void send_request() {
    ReadObserver::notify();
    buffer_.clear();
    CURL* easy = transfer_.prepare(location_);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &on_data);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, this);
    // A range with an end is read to that end, which leaves its connection fit for the next request.
    const std::string last_byte = range_end_ ? std::to_string(*range_end_ - 1) : "";
    curl_easy_setopt(easy, CURLOPT_RANGE, fmt::format("{}-{}", position_, last_byte).c_str());
    // This asks for no compression, which would prevent seeking, but undoes any that is used regardless.
    if (decompresses_) curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "identity");
    if (version_.etag.starts_with('"')) transfer_.add_header("If-Range", version_.etag);  // It takes no weak ETag.
    transfer_.run_until([&] { return !buffer_.empty(); });
  }

  [[nodiscard]] bool is_compressed() const {
    const std::string coding = config::lower_case(transfer_.header("Content-Encoding"));
    return coding.ends_with("gzip") || coding == "deflate" || coding == "br" || coding == "zstd";
  }

  /// libcurl takes a response that breaks off among its headers for a complete one with an empty body.
  [[nodiscard]] bool broke_off_before_body() const {
    const bool is_framed =
        !transfer_.header("Content-Length").empty() || !transfer_.header("Transfer-Encoding").empty();
    return buffer_.empty() && (transfer_.failed() || !is_framed);
  }

  void accept_response() {
    const long status = transfer_.status();
    if (status == 416 && has_version_ && size()) throw input_changed_error(original_.url);
    const bool is_empty = status == 416 && position_ == 0;
    if (!is_empty && ((status != 200 && status != 206) || broke_off_before_body())) {
      throw transfer_.error(status == 404 || status == 410 ? kInputNotFound : kNetworkError);
    }
    const std::string range = transfer_.header("Content-Range");
    HttpVersion version{.etag = transfer_.header("ETag"), .last_modified = transfer_.header("Last-Modified")};
    if (is_empty) {
      version.size_bytes = 0;
    } else if (!is_compressed()) {
      version.size_bytes =
          status == 206 ? number_after('/', range) : number_after(' ', ' ' + transfer_.header("Content-Length"));
    }
    // Many servers ignore If-Range, so every response is compared with the first.
    if (has_version_ && version.differs_from(version_)) throw input_changed_error(original_.url);
    if (!std::exchange(has_version_, true)) version_ = std::move(version);

    supports_ranges_ = status == 206 && !is_compressed();
    buffer_start_ = status == 206 ? number_after(' ', range).value_or(position_) : 0;
    if (buffer_start_ > position_) {
      throw Error(kNetworkError, fmt::format("The server of {} sent the wrong range.", config::quote(location_.url)))
          .with_peer(static_cast<int>(status), false);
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
    if (!transfer_.failed() && buffer_start_ >= end().value_or(0)) return false;
    // With neither ranges nor a length this may be an endless stream, which would not send the same bytes again.
    if (!supports_ranges_ && !size()) throw transfer_.error(kNetworkError);
    if (buffer_start_ <= requested_from_) retry_.wait_or_throw(transfer_.error(kNetworkError));
    request();
    return true;
  }

  const Location original_;
  Location location_;  ///< Where `original_` has redirected to.
  Access access_;
  std::int64_t position_;
  std::optional<std::int64_t> range_end_;
  std::int64_t requested_from_ = 0;
  std::int64_t buffer_start_ = 0;
  std::string buffer_;
  HttpVersion version_;  ///< That of the first response.
  bool has_version_ = false;
  std::string media_type_;
  bool supports_ranges_ = false;
  bool decompresses_ = true;
  std::exception_ptr failure_;
  Retry retry_;
  HttpTransfer transfer_;
};

}  // namespace

std::unique_ptr<ByteStream> download(const Location& location, const Access& access, const ReadOptions& options,
                                     const std::stop_token& stop) {
  return std::make_unique<Download>(location, access, options, stop);
}

}  // namespace stretchd::pipeline::storage
