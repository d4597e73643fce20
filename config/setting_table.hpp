#pragma once

#include <span>
#include <string_view>

#include "config/field.hpp"
#include "config/settings.hpp"

namespace stretchd::config {

inline constexpr Choice<SandboxMode> kSandboxModes[] = {
    {"auto", SandboxMode::automatic}, {"required", SandboxMode::required}, {"off", SandboxMode::off}};

/// The definition of one setting. The names of its flag and environment variable are derived from its key.
struct SettingRow {
  enum class Kind { value, list, path };  ///< A path in a config file is relative to that file.
  std::string_view key;
  std::string_view value_name;
  std::string_view help;
  void (*read)(const Field& field, Settings& settings);
  Kind kind = Kind::value;
};

[[nodiscard]] std::span<const SettingRow> setting_rows();

/// Reads a bearer token, and checks that an HTTP header can carry it. Errors do not quote it.
[[nodiscard]] std::string read_token(const Field& field);

}  // namespace stretchd::config
