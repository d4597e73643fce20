#pragma once

#include <string>

namespace stretchd::service::workers {

[[nodiscard]] bool is_mount_point(const std::string& folder);

/// Asks the media folder's file system for a sign of life, and returns what is wrong as a sentence, or an empty string.
/// A folder that `was_mount_point` must still be one, or outputs would go to the disk beneath it. The call lasts for as
/// long as the mount hangs.
[[nodiscard]] std::string media_folder_problem(const std::string& folder, bool was_mount_point);

}  // namespace stretchd::service::workers
