#pragma once

#include <string>
#include <string_view>

namespace stretchd::pipeline::storage {

/// The Content-Type for a file's extension or a job's `format`, in any letter case. It is never one that a browser
/// executes, so that an uploaded HTML page or SVG cannot run scripts with the daemon's origin.
[[nodiscard]] std::string content_type_of_format(std::string_view format);
/// The same for the extension of `path`.
[[nodiscard]] std::string content_type_of_path(std::string_view path);

}  // namespace stretchd::pipeline::storage
