#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "pipeline/storage/location.hpp"
#include "pipeline/storage/staged_file.hpp"

/// An upload is one PUT, which follows no redirect and must get a 2xx response.
namespace stretchd::pipeline::storage {

/// Writes to a spool file, and sends nothing until `commit`. That sends the file with its length and `content_type`,
/// retries transient failures, and notifies the thread's ReadObserver as it reads the file back. It cannot be reverted.
[[nodiscard]] std::unique_ptr<StagedFile> spooled_upload(const Location& location, std::string content_type,
                                                         const Access& access, std::stop_token stop);

/// Sends the bytes as they are written, in chunked encoding. `finish` waits for the response.
[[nodiscard]] std::unique_ptr<ByteStream> streamed_upload(const Location& location, std::stop_token stop);

}  // namespace stretchd::pipeline::storage
