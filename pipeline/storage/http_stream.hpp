#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"

/// HTTP goes through libcurl, because FFmpeg's client follows redirects without letting us check their hosts.
namespace stretchd::pipeline::storage {

/// Downloads from `offset` on. Each redirect must be allowed by `access`. The stream is seekable if its length is
/// known: it uses Range requests or, if the server lacks them, downloads again from the start. An interrupted download
/// resumes if the server supports ranges.
[[nodiscard]] std::unique_ptr<ByteStream> read_http(const Location& location, const Access& access,
                                                    std::stop_token stop, std::int64_t offset = 0);

/// Uploads with one chunked PUT, and follows no redirects. `finish` throws unless the response status is 2xx.
[[nodiscard]] std::unique_ptr<ByteStream> write_http(const Location& location, std::stop_token stop);

}  // namespace stretchd::pipeline::storage
