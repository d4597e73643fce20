#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace stretchd::test {

/// The path of `name` among the files that were kept from release 1.
[[nodiscard]] std::filesystem::path release_1_path(const std::string& name);
/// One of those files, parsed. It may hold comments.
[[nodiscard]] nlohmann::json release_1_json(const std::string& name);

/// Whether `actual` equals `recorded`, except that its objects may have more keys, at any depth.
[[nodiscard]] testing::AssertionResult extends(const nlohmann::json& actual, const nlohmann::json& recorded);

/// `text` with each placeholder replaced by its value.
[[nodiscard]] std::string filled(std::string text, const std::map<std::string, std::string>& values);

/// Runs the program in `folder`, and returns the code that ends its error message; empty if it succeeds. `arguments` is
/// split at spaces, with no quoting.
[[nodiscard]] std::string error_code_of(const std::string& arguments, const std::string& folder,
                                        const std::vector<std::string>& environment = {});

}  // namespace stretchd::test
