#pragma once

#include "pipeline/codec/container.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline {

/// Gives `to` the language of `from`, spelt as `container` needs it. Warns if the container has no code for it.
void copy_language(const AVStream& from, AVStream& to, const Container& container, Warnings& warnings);

}  // namespace stretchd::pipeline
