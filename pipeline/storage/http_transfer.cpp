#include "pipeline/storage/http_transfer.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cstdlib>

#include "config/spelling.hpp"
#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr long kConnectTimeoutSeconds = 30;
constexpr long kBufferBytes = 256 << 10;
constexpr std::chrono::seconds kIdleTimeout{60};

CURLM* new_multi() {
  static const CURLcode initialised = curl_global_init(CURL_GLOBAL_DEFAULT);
  return initialised == CURLE_OK ? curl_multi_init() : nullptr;
}

curl_off_t bytes_transferred(CURL* easy) {
  curl_off_t up = 0;
  curl_off_t down = 0;
  curl_easy_getinfo(easy, CURLINFO_SIZE_UPLOAD_T, &up);
  curl_easy_getinfo(easy, CURLINFO_SIZE_DOWNLOAD_T, &down);
  return up + down;
}

}  // namespace

HttpTransfer::HttpTransfer(std::stop_token stop)
    : multi_(new_multi(), &curl_multi_cleanup), easy_(curl_easy_init(), &curl_easy_cleanup), stop_(std::move(stop)) {
  if (!multi_ || !easy_) throw Error(kInternalError, "libcurl could not be started.");
}

HttpTransfer::~HttpTransfer() { abort_request(); }

void HttpTransfer::abort_request() {
  if (std::exchange(started_, false)) curl_multi_remove_handle(multi_.get(), handle());
}

CURL* HttpTransfer::prepare(const Location& location) {
  abort_request();
  result_.reset();
  reason_[0] = 0;
  url_ = location.url;
  CURL* easy = handle();
  curl_easy_reset(easy);
  curl_easy_setopt(easy, CURLOPT_URL, url_.c_str());
  curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);  // A cancel does not wait for a slow name server.
  curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, kConnectTimeoutSeconds);
  curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, kBufferBytes);
  curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_1);  // HTTP/1.1 leaves flow control to TCP.
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "stretchd");
  curl_easy_setopt(easy, CURLOPT_COOKIEFILE, "");  // Keeps cookies in memory, for sites that set one in a redirect.
  curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, reason_);
  if (location.is_loopback()) curl_easy_setopt(easy, CURLOPT_PROXY, "");
  if (const char* file = std::getenv("SSL_CERT_FILE")) curl_easy_setopt(easy, CURLOPT_CAINFO, file);
  return easy;
}

void HttpTransfer::run_until(const std::function<bool()>& satisfied) {
  if (!std::exchange(started_, true)) curl_multi_add_handle(multi_.get(), handle());
  auto last_activity = std::chrono::steady_clock::now();
  curl_off_t transferred = bytes_transferred(handle());
  for (bool first = true; !ended() && !satisfied(); first = false) {
    if (!first) curl_multi_poll(multi_.get(), nullptr, 0, kStopPollMs, nullptr);
    if (stop_.stop_requested()) throw canceled_error();
    int count = 0;
    if (curl_multi_perform(multi_.get(), &count) != CURLM_OK) result_ = CURLE_FAILED_INIT;
    if (const CURLMsg* message = curl_multi_info_read(multi_.get(), &count)) result_ = message->data.result;

    const auto now = std::chrono::steady_clock::now();
    const curl_off_t transferred_before = std::exchange(transferred, bytes_transferred(handle()));
    if (transferred != transferred_before) last_activity = now;
    if (now - last_activity > kIdleTimeout) {
      throw Error(kNetworkError,
                  fmt::format("{} was silent for {} seconds.", config::quote(url_), kIdleTimeout.count()));
    }
  }
}

long HttpTransfer::status() const {
  long code = 0;
  curl_easy_getinfo(handle(), CURLINFO_RESPONSE_CODE, &code);
  return code;
}

std::string HttpTransfer::header(const char* name) const {
  curl_header* found = nullptr;
  return curl_easy_header(handle(), name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK ? found->value : "";
}

Error HttpTransfer::error(const ErrorKind& kind) const {
  if (!failed() || status() >= 300) {
    return {kind, fmt::format("The server of {} answered with HTTP status {}.", config::quote(url_), status())};
  }
  const char* reason = reason_[0] != 0 ? reason_ : curl_easy_strerror(*result_);
  return {kind, fmt::format("The request for {} failed: {}.", config::quote(url_), reason)};
}

}  // namespace stretchd::pipeline::storage
