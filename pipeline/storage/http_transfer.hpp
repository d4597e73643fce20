#pragma once

#include <curl/curl.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "pipeline/storage/http_session.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {

/// One libcurl request at a time, run on the caller's thread and only while the caller waits. It follows no
/// redirect. HTTP goes through libcurl, because FFmpeg's client follows redirects without letting us check their hosts.
class HttpTransfer {
 public:
  /// Without a `session`, it keeps cookies and connections for its own requests only.
  explicit HttpTransfer(std::stop_token stop, std::shared_ptr<HttpSession> session = nullptr);
  ~HttpTransfer();

  /// Aborts any request in progress and sets up one for `location`. Set further options on the returned handle, then
  /// call `run_until`.
  CURL* prepare(const Location& location);
  /// Adds a header to the request that has been prepared.
  void add_header(const char* name, const std::string& value);

  /// Runs the request until it ends or `satisfied` returns true. The request fails if no data is transferred
  /// for a minute. Throws kCanceled.
  void run_until(const std::function<bool()>& satisfied);

  [[nodiscard]] CURL* handle() const { return easy_.get(); }
  [[nodiscard]] bool ended() const { return result_.has_value(); }
  [[nodiscard]] CURLcode result() const { return result_.value_or(CURLE_OK); }
  [[nodiscard]] bool failed() const { return result() != CURLE_OK; }
  /// The response's status code; 0 until there is one.
  [[nodiscard]] long status() const;
  /// A response header's value; empty if it is absent.
  [[nodiscard]] std::string header(const char* name) const;

  /// The pause that the response asks for; 0 if it asks for none.
  [[nodiscard]] std::chrono::seconds retry_after() const;

  /// Why the request failed, and whether repeating it can help.
  [[nodiscard]] Error error(const ErrorKind& kind) const;

 private:
  void abort_request();

  std::shared_ptr<HttpSession> session_;
  void* share_;
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers_{nullptr, &curl_slist_free_all};
  std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> multi_;
  std::unique_ptr<CURL, void (*)(CURL*)> easy_;
  std::stop_token stop_;
  std::string url_;
  bool started_ = false;
  std::optional<CURLcode> result_;
  char reason_[CURL_ERROR_SIZE] = {};
};

}  // namespace stretchd::pipeline::storage
