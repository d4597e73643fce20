#pragma once

#include <curl/curl.h>

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {

/// One libcurl request at a time, run on the caller's thread and only while the caller waits. Follows no redirect,
/// and keeps its connection from one request to the next.
class HttpTransfer {
 public:
  explicit HttpTransfer(std::stop_token stop);
  ~HttpTransfer();

  /// Aborts any request in progress and sets up one for `location`. Set further options on the returned handle, then
  /// call `run_until`.
  CURL* prepare(const Location& location);

  /// Runs the request until it ends or `satisfied` returns true. Throws kCanceled, or kNetworkError if no data is
  /// transferred for a minute.
  void run_until(const std::function<bool()>& satisfied);

  [[nodiscard]] CURL* handle() const { return easy_.get(); }
  [[nodiscard]] bool ended() const { return result_.has_value(); }
  [[nodiscard]] bool failed() const { return result_.value_or(CURLE_OK) != CURLE_OK; }
  /// The response's status code; 0 until there is one.
  [[nodiscard]] long status() const;
  /// A response header's value; empty if it is absent.
  [[nodiscard]] std::string header(const char* name) const;

  /// Why the request failed: libcurl's reason, or else the status code.
  [[nodiscard]] Error error(const ErrorKind& kind) const;

 private:
  void abort_request();

  std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> multi_;
  std::unique_ptr<CURL, void (*)(CURL*)> easy_;
  std::stop_token stop_;
  std::string url_;
  bool started_ = false;
  std::optional<CURLcode> result_;
  char reason_[CURL_ERROR_SIZE] = {};
};

}  // namespace stretchd::pipeline::storage
