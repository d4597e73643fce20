#include "pipeline/storage/http_session.hpp"

#include <curl/curl.h>

#include "config/error.hpp"

namespace stretchd::pipeline::storage {

void* HttpSession::share_handle() {
  if (share_) return share_.get();
  static const CURLcode initialised = curl_global_init(CURL_GLOBAL_DEFAULT);
  CURLSH* share = initialised == CURLE_OK ? curl_share_init() : nullptr;
  if (share == nullptr) throw Error(kInternalError, "libcurl could not be started.");
  share_.reset(share, &curl_share_cleanup);
  for (const curl_lock_data data : {CURL_LOCK_DATA_COOKIE, CURL_LOCK_DATA_CONNECT, CURL_LOCK_DATA_SSL_SESSION}) {
    curl_share_setopt(share, CURLSHOPT_SHARE, data);
  }
  return share;
}

}  // namespace stretchd::pipeline::storage
