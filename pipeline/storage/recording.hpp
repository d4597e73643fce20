#pragma once

#include <functional>
#include <memory>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// Opens a file that is visible under its name from the first write, so that its content survives if the process is
/// killed. If `path` exists and `replace` is false, "show.mp4" becomes "show-2.mp4", "show-3.mp4" and so on. `on_named`
/// is called with the name that was chosen.
[[nodiscard]] std::unique_ptr<ByteStream> write_recording(const Access& access, std::string path, bool replace,
                                                          std::function<void(const std::string&)> on_named);

}  // namespace stretchd::pipeline::storage
