#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

class InputWatch;

/// Opens a file for reading. Without a media root it may also be a FIFO or a device. Throws kInputNotFound, kNotAFile
/// or any error of `open_media`. See ReadOptions for `watch`.
[[nodiscard]] std::unique_ptr<ByteStream> read_file(const Access& access, const std::string& path, std::stop_token stop,
                                                    InputWatch* watch = nullptr);

/// Returns a stream over the regular file that `fd` has open, with its own position, starting at 0. With
/// `early_writeback`, the kernel starts writing data to the disk early, so that a later fsync has little to wait for.
[[nodiscard]] std::unique_ptr<ByteStream> duplicate_as_stream(int fd, std::string name, std::stop_token stop,
                                                              bool early_writeback);

[[nodiscard]] std::unique_ptr<ByteStream> read_standard_input(std::stop_token stop);
[[nodiscard]] std::unique_ptr<ByteStream> write_standard_output(std::stop_token stop);

/// Whether `path` is a FIFO or a device such as /dev/null, and `access` lets a job use it directly.
[[nodiscard]] bool is_pipe_or_device(const Access& access, const std::string& path);
/// Opens a FIFO or device for writing. For a FIFO, it waits until there is a reader.
[[nodiscard]] std::unique_ptr<ByteStream> write_pipe_or_device(const std::string& path, std::stop_token stop);

}  // namespace stretchd::pipeline::storage
