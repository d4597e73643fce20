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
  std::int64_t max_pixels = 16384 * 8192;  ///< The limit for one frame.
};

/// Reads and checks a job document, without touching any file or host. Throws Error with the field's pointer.
/// Presets are expanded here, so nothing that gets the Job needs to know them.
[[nodiscard]] Job read_job(std::string_view bytes, const JobLimits& limits = {},
                           const Presets& presets = built_in_presets());
[[nodiscard]] Job job_from_json(const Json& document, const JobLimits& limits = {},
                                const Presets& presets = built_in_presets());
/// Reads a job document that was accepted earlier, without applying the current limits. Throws Error.
[[nodiscard]] Job read_accepted_job(std::string_view document);

/// Reads a single output, as if it belonged to a file job, without applying any limit.
[[nodiscard]] Output output_from_json(const Field& field, const Presets& presets);

/// The job document in canonical form, including its secrets. Reading it gives `job` again, and two jobs that mean the
/// same give equal documents.
[[nodiscard]] Json job_to_json(const Job& job);

/// Like `job_to_json` with the secrets redacted, for API responses and logs.
[[nodiscard]] Json redacted_job_json(const Job& job);

/// `{left, top, right, bottom}`
[[nodiscard]] Json rect_json(gpu::Rect rect);

}  // namespace stretchd::config
