#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/storage/location.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::storage {

/// Starts a download. Each redirect must be allowed by `access`. The stream is seekable if its length is known. To seek
/// or to resume, it uses Range requests or, if the server lacks them, downloads again from the start. It retries
/// transient failures, and throws kInputChanged rather than deliver bytes of two versions.
[[nodiscard]] std::unique_ptr<ByteStream> download(const Location& location, const Access& access,
                                                   const ReadOptions& options, const std::stop_token& stop);

}  // namespace stretchd::pipeline::storage
