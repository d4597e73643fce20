#pragma once

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::storage {

/// Regular files on this machine's file systems. Each `url` is a path.
[[nodiscard]] std::unique_ptr<Storage> local_storage(const Access& access);

}  // namespace stretchd::pipeline::storage
