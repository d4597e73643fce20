#pragma once

#include <functional>

#include "config/field.hpp"
#include "config/presets.hpp"

namespace stretchd::config {

/// Calls `read` with `output`, to which the keys of its `preset`, if it names one, have been added. The output's own
/// keys win, and displace those of the preset that could not stand beside them; docs/presets.md has the rules.
/// Throws Error. An Error from `read` about a key that came from the preset says so.
void read_with_preset(const Field& output, const Presets& presets, const std::function<void(const Field&)>& read);

}  // namespace stretchd::config
