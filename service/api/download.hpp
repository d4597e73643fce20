#pragma once

#include <string>

#include "pipeline/io/media_folder.hpp"
#include "service/http/message.hpp"
#include "service/report/timestamp.hpp"

/// Sending a file of the media folder, and telling its versions apart.
namespace stretchd::service::api {

[[nodiscard]] report::Timestamp modified_at(const pipeline::MediaEntry& entry);
[[nodiscard]] std::string entity_tag(const pipeline::MediaEntry& entry);

/// Throws unless the request has no If-Match, or one that names `tag`. `tag` is empty if there is no file.
void check_if_match(const http::Request& request, const std::string& tag);

/// The regular file `media`, which is at `path`, or what the request's range and conditions leave of it.
[[nodiscard]] http::Response file_response(const http::Request& request, const std::string& path,
                                           pipeline::OpenedMedia media);

}  // namespace stretchd::service::api
