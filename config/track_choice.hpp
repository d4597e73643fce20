#pragma once

#include "config/field.hpp"
#include "config/job.hpp"

/// The values of `audio.track` and `subtitles.track`.
namespace stretchd::config {

/// Reads "all", "none", an index, a language, or a list of indexes and languages, which may be one string with commas.
/// Throws Error.
[[nodiscard]] TrackChoice read_track_choice(const Field& field);

[[nodiscard]] Json track_choice_json(const TrackChoice& choice);

}  // namespace stretchd::config
