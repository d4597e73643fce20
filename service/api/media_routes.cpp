#include <algorithm>
#include <nlohmann/json.hpp>

#include "service/api/download.hpp"
#include "service/api/folder_listing.hpp"
#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/api/upload.hpp"
#include "service/jobs/queue.hpp"

namespace stretchd::service::api {
namespace {

using http::Request;
using http::Response;

constexpr std::int64_t kMaxListing = 10000;

Response download(const Context& context, FolderListing& listing, const Request& request, const std::string& path) {
  const jobs::MediaWatchdog::Call call(context.queue.media());
  pipeline::storage::OpenedMedia media = pipeline::storage::open_media(context.access, path);
  if (!media.entry.is_folder) return file_response(request, path, std::move(media));
  const auto limit = std::min(integer_parameter(request, "limit", 1, INT32_MAX).value_or(kMaxListing), kMaxListing);
  return {.listing = [&listing, path, limit, cursor = std::string(text_parameter(request, "cursor").value_or(""))] {
    return json_response(listing.page(path, cursor, limit));
  }};
}

}  // namespace

void require_media(const Context& context) { context.queue.media().require_available(); }

void add_media_routes(std::vector<Route>& routes, const Context& context) {
  const auto get = [&context, listing = std::make_shared<FolderListing>(context.access)](const std::string& path) {
    require_media(context);
    return http::Action{.lane = http::Lane::disk, .respond = [&context, listing, path](const Request& request) {
                          return download(context, *listing, request, path);
                        }};
  };
  const auto put = [&context](const std::string& path) {
    require_media(context);
    return http::Action{
        .lane = http::Lane::disk,
        .max_body_bytes = static_cast<std::uint64_t>(context.settings.max_upload_bytes),
        .body_limit_flag = "--max-upload",
        .open_sink = [&context, path](const Request& request) { return open_upload(context, request, path); }};
  };
  routes.push_back({"GET", "/v1/media/{path}", {"limit", "cursor"}, get});
  routes.push_back({"PUT", "/v1/media/{path}", {}, put});
}

}  // namespace stretchd::service::api
