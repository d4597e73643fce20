#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// A file to read; without a media root, a FIFO or device too. Throws kInputNotFound, kNotAFile or what `open_media`
/// does.
[[nodiscard]] std::unique_ptr<ByteStream> read_file(const Access& access, const std::string& path,
                                                    std::stop_token stop);

/// The regular file that `fd` has open, from its start and with a position of its own. With `write_early`, what is
/// written starts for the disk at once, so that a later fsync has little to wait for.
[[nodiscard]] std::unique_ptr<ByteStream> share_file(int fd, std::string name, std::stop_token stop, bool write_early);

[[nodiscard]] std::unique_ptr<ByteStream> read_standard_input(std::stop_token stop);
[[nodiscard]] std::unique_ptr<ByteStream> write_standard_output(std::stop_token stop);

/// Whether `path` is a FIFO or a device such as /dev/null that `access` lets a job use as it is.
[[nodiscard]] bool is_pipe_or_device(const Access& access, const std::string& path);
/// Writes to such a path; waits for a FIFO's reader.
[[nodiscard]] std::unique_ptr<ByteStream> write_pipe_or_device(const std::string& path, std::stop_token stop);

}  // namespace stretchd::pipeline::storage
