#pragma once

#include <cstddef>

#include "config/job.hpp"
#include "pipeline/codec/container.hpp"

namespace stretchd::pipeline::plan {

/// The container of the job's output number `index`: by its `format`, else by its URL's scheme, else by its extension,
/// in any letter case. Throws kUnknownFormat.
[[nodiscard]] const codec::Container& choose_container(const config::Output& output, std::size_t index);

}  // namespace stretchd::pipeline::plan
