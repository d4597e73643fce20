#pragma once

#include <string>
#include <string_view>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::storage {

inline constexpr ErrorKind kInvalidUrl{"invalid_url", "A path or URL is not usable", 400, true};
inline constexpr ErrorKind kPathNotAllowed{"path_not_allowed", "The path is outside the media folder", 403, true};
inline constexpr ErrorKind kHostNotAllowed{"host_not_allowed", "The host is not allowed", 403, true};
inline constexpr ErrorKind kFileNotFound{"file_not_found", "The file does not exist", 404, false};
inline constexpr ErrorKind kNotAFile{"not_a_file", "The path is not a regular file", 422, false};
inline constexpr ErrorKind kPermissionDenied{"permission_denied", "The file system refuses access", 403, false};
inline constexpr ErrorKind kInputNotFound{"input_not_found", "The input does not exist", 422, false};
inline constexpr ErrorKind kInputEmpty{"input_empty", "The input is empty", 422, false};
inline constexpr ErrorKind kInputNotMedia{"input_not_media", "The input is not a readable media file", 422, false};
inline constexpr ErrorKind kInputNotConfined{"input_not_confined", "The input could reach other files or hosts", 403,
                                             false};
inline constexpr ErrorKind kInputChanged{"input_changed", "The input changed while it was read", 409, false, true};
inline constexpr ErrorKind kOutputExists{"output_exists", "The output exists", 409, false};
inline constexpr ErrorKind kOutputIsInput{"output_is_input", "The output is the input", 400, true};
inline constexpr ErrorKind kDuplicateOutput{"duplicate_output", "Two outputs are the same", 400, true};
inline constexpr ErrorKind kOutputClosed{"output_closed", "The output's reader went away", 502, false, true};
inline constexpr ErrorKind kDiskFull{"disk_full", "The disk is full", 507, false, true};
inline constexpr ErrorKind kIoError{"io_error", "Reading or writing failed", 500, false};
inline constexpr ErrorKind kNetworkError{"network_error", "A network transfer failed", 502, false, true};

/// The error for a system call that set `error_number` while trying to `verb` ("read", "write") `path`.
[[nodiscard]] Error file_error(int error_number, std::string_view verb, std::string_view path);

[[nodiscard]] Error output_exists_error(std::string_view path);

}  // namespace stretchd::pipeline::storage
