#pragma once

#include <string>

#include "pipeline/storage/media_folder.hpp"
#include "service/http/message.hpp"
#include "service/report/timestamp.hpp"

/// Serving files from the media folder, with ETags, ranges and conditional requests.
namespace stretchd::service::api {

[[nodiscard]] report::Timestamp modified_at(const pipeline::storage::FileInfo& entry);
[[nodiscard]] std::string entity_tag(const pipeline::storage::FileInfo& entry);

/// Throws unless the request has no If-Match, or one that names `tag` as a strong ETag. `tag` is empty if there is no
/// file.
void check_if_match(const http::Request& request, const std::string& tag);

/// The response to a download of the regular file `media` at `path`. It honours the request's Range header and its
/// conditional headers.
[[nodiscard]] http::Response file_response(const http::Request& request, const std::string& path,
                                           pipeline::storage::OpenedMedia media);

}  // namespace stretchd::service::api
