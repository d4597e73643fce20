#pragma once

#include <cstdint>
#include <string_view>

#include "config/job.hpp"
#include "config/json.hpp"
#include "config/presets.hpp"

namespace stretchd::config {

struct JobLimits {
  JsonLimits json;
  int max_outputs = 32;
  std::int64_t max_pixels = 16384 * 8192;  ///< Of one picture.
};

/// Reads and checks a job document, without touching any file or host. Throws Error with the field's pointer.
/// Presets are expanded here, so nothing that gets the Job needs to know them.
[[nodiscard]] Job read_job(std::string_view bytes, const JobLimits& limits = {},
                           const Presets& presets = built_in_presets());
[[nodiscard]] Job job_from_json(const Json& document, const JobLimits& limits = {},
                                const Presets& presets = built_in_presets());
/// Reads a job document that was accepted earlier, without applying the current limits. Throws Error.
[[nodiscard]] Job read_accepted_job(std::string_view document);

/// One output by itself, as in a file job with no limits.
[[nodiscard]] Output output_from_json(const Field& field, const Presets& presets);

/// The document in canonical form, secrets included. Reading it gives `job` again, and jobs that mean the same give
/// equal documents.
[[nodiscard]] Json job_to_json(const Job& job);

/// The same without its secrets, for answers and logs.
[[nodiscard]] Json redacted_job_json(const Job& job);

/// `{left, top, right, bottom}`
[[nodiscard]] Json rect_json(gpu::Rect rect);

}  // namespace stretchd::config
