#pragma once

#include <string>
#include <vector>

#include "config/json.hpp"

namespace stretchd::config {

class Field;

/// A named set of output keys.
struct Preset {
  std::string name;
  std::string description;
  std::string keys;  ///< A JSON object in the job document's canonical form, without `url`.
  bool built_in = false;
};
using Presets = std::vector<Preset>;

[[nodiscard]] const Presets& built_in_presets();

/// Returns the built-in presets followed by those in the config file's `presets`. A preset from the file may replace a
/// built-in one, and may extend any preset that comes before it. Throws Error.
[[nodiscard]] Presets read_presets(const Field& field);

/// `[{name, description, built_in, output}]`
[[nodiscard]] Json presets_json(const Presets& presets);

}  // namespace stretchd::config
