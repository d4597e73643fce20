#pragma once

#include <string>
#include <variant>

#include "config/settings.hpp"
#include "service/app/cli/convert.hpp"
#include "service/app/cli/plan_and_preview.hpp"

namespace stretchd::service::app::cli {

struct ServeCommand {
  config::SettingSources sources;  ///< Without the environment.
};
struct WorkerCommand {
  config::SettingSources sources;  ///< Without the environment.
};
/// `health` or `token`, which both query the daemon that runs with these settings.
struct QueryCommand {
  enum class Subject { health, token } subject;
  config::SettingSources sources;  ///< Without the environment.
};
struct HelpCommand {
  std::string text;
};
struct VersionCommand {};

using Command = std::variant<HelpCommand, VersionCommand, QueryCommand, ConvertCommand, PlanCommand, PreviewCommand,
                             ServeCommand, WorkerCommand>;

/// Throws kBadUsage.
[[nodiscard]] Command parse_command_line(int argc, const char* const* argv);

}  // namespace stretchd::service::app::cli
