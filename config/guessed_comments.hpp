#pragma once

#include <functional>
#include <string_view>

#include "config/job.hpp"

namespace stretchd::config {

/// Adds a warning to `job` if the end of a comment had to be guessed to read it from `bytes`. Throws kMalformedJson if
/// an output has `overwrite` only because of such a guess, that is, if the text is also a valid job without it when a
/// comment runs further. `read` reads those other texts, and throws Error for an invalid one.
void check_guessed_comments(std::string_view bytes, Job& job, const std::function<Job(std::string_view)>& read);

}  // namespace stretchd::config
