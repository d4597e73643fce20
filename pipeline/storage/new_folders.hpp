#pragma once

#include <cstddef>
#include <string_view>

#include "pipeline/core/access.hpp"

/// The folders that are made for a new file, and that go again if the file never comes to be.
namespace stretchd::pipeline::storage {

/// How many of the folders that lead to `path` do not exist yet. Throws the errors of `resolve_path`.
[[nodiscard]] std::size_t count_missing_folders(const Access& access, std::string_view path);

/// Removes the last `count` folders that lead to `path`, as far as they exist and are empty.
void remove_empty_folders(const Access& access, std::string_view path, std::size_t count) noexcept;

}  // namespace stretchd::pipeline::storage
