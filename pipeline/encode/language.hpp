#pragma once

#include "pipeline/av/handles.hpp"
#include "pipeline/flow/warnings.hpp"
#include "pipeline/plan/container.hpp"

namespace stretchd::pipeline {

/// Gives `to` the language of `from`, spelt as `container` needs it. Warns if the container has no code for it.
void copy_language(const AVStream& from, AVStream& to, const Container& container, Warnings& warnings);

}  // namespace stretchd::pipeline
