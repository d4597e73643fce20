#pragma once

#include <string>
#include <variant>

#include "config/settings.hpp"
#include "service/cli/convert.hpp"

namespace stretchd::service::cli {

struct ServeCommand {
  config::SettingSources sources;  ///< Without the environment.
};
struct HelpCommand {
  std::string text;
};
struct VersionCommand {};

using Command = std::variant<HelpCommand, VersionCommand, ConvertCommand, ServeCommand>;

/// Throws kBadUsage.
[[nodiscard]] Command parse_command_line(int argc, const char* const* argv);

}  // namespace stretchd::service::cli
