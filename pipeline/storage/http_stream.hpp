#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"

/// HTTP goes through libcurl because FFmpeg's own follows redirects without asking.
namespace stretchd::pipeline::storage {

/// Downloads from `offset` on. Each redirect must be allowed by `access`. Seekable if the length is known: by Range
/// requests or, from a server without them, by reading again. A broken download resumes where the server lets it.
[[nodiscard]] std::unique_ptr<ByteStream> read_http(const Location& location, const Access& access,
                                                    std::stop_token stop, std::int64_t offset = 0);

/// Uploads as one chunked PUT, which `finish` requires to have been answered with 2xx. Follows no redirect.
[[nodiscard]] std::unique_ptr<ByteStream> write_http(const Location& location, std::stop_token stop);

}  // namespace stretchd::pipeline::storage
