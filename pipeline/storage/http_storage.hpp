#pragma once

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::storage {

/// http and https URLs. An input is fetched with Range requests, and an output is uploaded as one PUT.
[[nodiscard]] std::unique_ptr<Storage> http_storage(const Access& access);

}  // namespace stretchd::pipeline::storage
