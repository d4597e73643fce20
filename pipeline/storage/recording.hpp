#pragma once

#include <functional>
#include <memory>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// A file that has its name from its first byte on, so that what was written outlives a killed process. If `path` is
/// taken and not to be replaced, "show.mp4" becomes "show-2.mp4", "show-3.mp4" and so on. `on_named` is told which.
[[nodiscard]] std::unique_ptr<ByteStream> write_recording(const Access& access, std::string path, bool replace,
                                                          std::function<void(const std::string&)> on_named);

}  // namespace stretchd::pipeline::storage
