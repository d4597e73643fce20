#include "pipeline/storage/http_transfer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <utility>

#include "config/spelling.hpp"
#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr long kConnectTimeoutSeconds = 30;
constexpr long kBufferBytes = 256 << 10;
constexpr std::chrono::seconds kIdleTimeout{60};

/// A server's trouble may pass, but not its lack of a method (501) or of an HTTP version (505).
bool is_transient_status(long status) {
  return status == 408 || status == 425 || status == 429 || (status >= 500 && status != 501 && status != 505);
}

bool is_transient_failure(CURLcode result) {
  switch (result) {
    case CURLE_COULDNT_RESOLVE_PROXY:
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_CONNECT:
    case CURLE_SSL_CONNECT_ERROR:
    case CURLE_OPERATION_TIMEDOUT:
    case CURLE_SEND_ERROR:
    case CURLE_RECV_ERROR:
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE: return true;
    default: return false;
  }
}

const char* advice_for(long status) {
  if (status == 401 || status == 403) return " Check the URL's credentials. If it is signed, it may have expired.";
  if (status == 411) return " It needs a length, which a live output does not have.";
  return status / 100 == 3 ? " Give the URL that it redirects to." : "";
}

curl_off_t bytes_transferred(CURL* easy) {
  curl_off_t up = 0;
  curl_off_t down = 0;
  curl_easy_getinfo(easy, CURLINFO_SIZE_UPLOAD_T, &up);
  curl_easy_getinfo(easy, CURLINFO_SIZE_DOWNLOAD_T, &down);
  return up + down;
}

}  // namespace

HttpTransfer::HttpTransfer(std::stop_token stop, std::shared_ptr<HttpSession> session)
    : session_(session ? std::move(session) : std::make_shared<HttpSession>()),
      share_(session_->share_handle()),
      multi_(curl_multi_init(), &curl_multi_cleanup),
      easy_(curl_easy_init(), &curl_easy_cleanup),
      stop_(std::move(stop)) {
  if (!multi_ || !easy_) throw Error(kInternalError, "libcurl could not be started.");
  curl_easy_setopt(handle(), CURLOPT_SHARE, share_);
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
  headers_.reset();
  curl_easy_setopt(easy, CURLOPT_URL, url_.c_str());
  curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);  // A cancel does not wait for a slow name server.
  curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, kConnectTimeoutSeconds);
  curl_easy_setopt(easy, CURLOPT_DNS_CACHE_TIMEOUT, 0L);  // A retry follows a host that has moved.
  curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, kBufferBytes);
  curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_1);  // HTTP/1.1 leaves flow control to TCP.
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "stretchd");
  curl_easy_setopt(easy, CURLOPT_COOKIEFILE, "");  // Turns cookies on. The session keeps them, in memory.
  curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, reason_);
  if (location.is_loopback()) curl_easy_setopt(easy, CURLOPT_PROXY, "");
  if (const char* file = std::getenv("SSL_CERT_FILE")) curl_easy_setopt(easy, CURLOPT_CAINFO, file);
  return easy;
}

void HttpTransfer::add_header(const char* name, const std::string& value) {
  headers_.reset(curl_slist_append(headers_.release(), fmt::format("{}: {}", name, value).c_str()));
  curl_easy_setopt(handle(), CURLOPT_HTTPHEADER, headers_.get());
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
      result_ = CURLE_OPERATION_TIMEDOUT;
      *fmt::format_to(reason_, "the server was silent for {} seconds", kIdleTimeout.count()) = 0;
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

std::chrono::seconds HttpTransfer::retry_after() const {
  curl_off_t seconds = 0;
  curl_easy_getinfo(handle(), CURLINFO_RETRY_AFTER, &seconds);
  return std::chrono::seconds(std::max<curl_off_t>(seconds, 0));
}

Error HttpTransfer::error(const ErrorKind& kind) const {
  const auto refusal = [&](const char* peer, long code) {
    return Error(kind, fmt::format("The {} {} answered with HTTP status {}.{}", peer, config::quote(url_), code,
                                   advice_for(code)))
        .with_peer(static_cast<int>(code), is_transient_status(code));
  };
  long proxy_status = 0;
  curl_easy_getinfo(handle(), CURLINFO_HTTP_CONNECTCODE, &proxy_status);
  if (failed() && proxy_status >= 300) return refusal("proxy for", proxy_status);
  if (status() >= 300) return refusal("server of", status());
  const char* reason = reason_[0] != 0 ? reason_ : curl_easy_strerror(result());
  if (!failed()) reason = "the server ended it early";
  return Error(kind, fmt::format("The request for {} failed: {}.", config::quote(url_), reason))
      .with_peer(0, !failed() || is_transient_failure(result()));
}

}  // namespace stretchd::pipeline::storage
