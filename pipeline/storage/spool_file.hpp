#pragma once

#include "pipeline/core/access.hpp"
#include "pipeline/storage/descriptor.hpp"

namespace stretchd::pipeline::storage {

/// Creates a file without a name, which is gone once it is closed or its process dies. Under a media root it lies
/// there, as a confined worker can write nowhere else. Otherwise it lies in $TMPDIR or /var/tmp. If that folder is
/// missing or read-only, the file is kept in memory. Throws Error.
[[nodiscard]] FileDescriptor create_spool_file(const Access& access);

}  // namespace stretchd::pipeline::storage
