#pragma once

#include <memory>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/scratch_folder.hpp"

namespace stretchd::pipeline::storage {

/// The ScratchFolder called `name` in the local folder `parent`. Throws Error if `access` does not allow `parent`.
[[nodiscard]] std::unique_ptr<ScratchFolder> local_scratch_folder(const Access& access, const std::string& parent,
                                                                  const std::string& name);

}  // namespace stretchd::pipeline::storage
