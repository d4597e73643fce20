#pragma once

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::storage {

/// Whatever is read or written once and in order: standard input and output, FIFOs, devices, RTMP, SRT and UDP.
[[nodiscard]] std::unique_ptr<Storage> stream_storage(const Access& access);

}  // namespace stretchd::pipeline::storage
