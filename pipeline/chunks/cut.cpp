#include "pipeline/chunks/cut.hpp"

#include <fmt/core.h>

#include "pipeline/av/time.hpp"

namespace stretchd::pipeline {

std::optional<Setback> check_seams(const Cut& cut) {
  for (std::size_t index = 1; index < cut.parts.size(); ++index) {
    const Part& before = cut.parts[index - 1];
    const Part& after = cut.parts[index];
    if (before.sound || !before.file || !after.file || before.file->closing == after.file->opening) continue;
    return Setback{
        fmt::format("its input does not decode the same when it is entered at {:.2f} s", to_seconds(after.from)),
        Setback::Remedy::run_whole};
  }
  return std::nullopt;
}

}  // namespace stretchd::pipeline
