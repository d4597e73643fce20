#include <fmt/core.h>

#include <charconv>
#include <nlohmann/json.hpp>

#include "pipeline/storage/errors.hpp"
#include "service/api/download.hpp"
#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/crypto/crypto.hpp"
#include "service/jobs/queue.hpp"

namespace stretchd::service::api {
namespace {

using http::Request;
using http::Response;

constexpr ErrorKind kInvalidLink{"invalid_link", "The link is wrong or has expired", 403, true};

constexpr std::int64_t kDefaultSeconds = 3600;
constexpr std::int64_t kMaxSeconds = 86400;
constexpr std::size_t kSecretBytes = 32;

std::chrono::seconds unix_time() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now().time_since_epoch());
}

/// Returns `EXPIRY.SIGNATURE`. The signing secret is random and unrelated to the token, so a link cannot be used to
/// test guesses of the token.
std::string link_key(std::string_view secret, std::string_view path, std::int64_t expiry) {
  return fmt::format("{}.{}", expiry, crypto::to_hex(crypto::hmac_sha256(secret, fmt::format("{}.{}", expiry, path))));
}

pipeline::storage::OpenedMedia open_file(const Context& context, const std::string& path) {
  const jobs::MediaWatchdog::Call call(context.queue.media());
  pipeline::storage::OpenedMedia media = pipeline::storage::open_media(context.access, path);
  if (media.entry.is_folder) throw Error(pipeline::storage::kNotAFile, "This is a folder. A link leads to one file.");
  return media;
}

Response create(const Context& context, std::string_view secret, const Request& request, const std::string& path) {
  const std::chrono::seconds lifetime(integer_parameter(request, "seconds", 1, kMaxSeconds).value_or(kDefaultSeconds));
  std::ignore = open_file(context, path);
  const std::chrono::seconds expiry = unix_time() + lifetime;
  const std::string key = link_key(secret, path, expiry.count());
  return json_response({{"url", fmt::format("/v1/links/{}?key={}", http::encode_path(path), key)},
                        {"expires_at", report::timestamp_text(report::Timestamp(expiry))}});
}

Response follow(const Context& context, std::string_view secret, const Request& request, const std::string& path) {
  const std::string_view key = text_parameter(request, "key").value_or("");
  std::int64_t expiry = 0;
  std::from_chars(key.data(), key.data() + key.size(), expiry);
  if (!crypto::equal_in_constant_time(key, link_key(secret, path, expiry))) {
    throw Error(kInvalidLink, "The link is incomplete, or the daemon has restarted since. Ask for a new one.");
  }
  if (unix_time().count() > expiry) throw Error(kInvalidLink, "The link has expired. Ask for a new one.");
  return file_response(request, path, open_file(context, path));
}

}  // namespace

void add_link_routes(std::vector<Route>& routes, const Context& context) {
  const std::string secret = crypto::random_bytes(kSecretBytes);
  const auto with = [&context, &secret](decltype(&create) handler) {
    return [&context, secret, handler](const std::string& path) {
      require_media(context);
      return http::Action{.lane = http::Lane::disk, .respond = [&context, secret, handler, path](const Request& r) {
                            return handler(context, secret, r, path);
                          }};
    };
  };
  constexpr std::string_view kPattern = "/v1/links/{path}";
  routes.push_back({.method = "POST", .pattern = kPattern, .parameters = {"seconds"}, .make_action = with(create)});
  routes.push_back(
      {.method = "GET", .pattern = kPattern, .parameters = {"key"}, .make_action = with(follow), .is_public = true});
}

}  // namespace stretchd::service::api
