#pragma once

#include <functional>

#include "config/field.hpp"
#include "config/presets.hpp"

namespace stretchd::config {

/// Merges the keys of the preset that `output` names, if any, into it, and calls `read` with the result. The output's
/// own keys win, and the preset's keys that conflict with them are dropped. Throws Error. If `read` rejects a key that
/// came from the preset, the error says so.
void read_with_preset(const Field& output, const Presets& presets, const std::function<void(const Field&)>& read);

}  // namespace stretchd::config
