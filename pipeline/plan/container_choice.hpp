#pragma once

#include <cstddef>

#include "config/job.hpp"
#include "pipeline/codec/container.hpp"

namespace stretchd::pipeline::plan {

/// Chooses the container of output number `index` by its `format`, else by its URL's scheme, else by its extension,
/// ignoring case. Throws kUnknownFormat.
[[nodiscard]] const codec::Container& choose_container(const config::Output& output, std::size_t index);

/// Whether the output asks for the transport stream of Blu-ray and AVCHD, with its extension or its `format`.
[[nodiscard]] bool is_m2ts(const config::Output& output);

}  // namespace stretchd::pipeline::plan
