#pragma once

#include <string>
#include <vector>

/// A description of the command line, taken from its parser, and the documents generated from it.
namespace stretchd::service::app::cli {

struct OptionInfo {
  std::vector<std::string> names;  ///< "-q" and "--quiet"; or one without a dash, such as "IN", for an argument.
  std::string value_name;          ///< Empty if it takes no value.
  std::string help;
  std::string group;

  [[nodiscard]] bool is_flag() const { return names.front().starts_with('-'); }
};

struct CommandInfo {
  std::string name;
  std::string help;
  std::string footer;  ///< Prose, and indented lines that are shown as they are.
  std::vector<OptionInfo> options;
  std::vector<CommandInfo> commands;
};

/// stretchd(1), in roff.
[[nodiscard]] std::string manual_page(const CommandInfo& program);

/// A script for bash-completion. A value named FILE or DIR completes as a path, and one whose help starts with a list
/// such as "auto (default), on or off" as those words.
[[nodiscard]] std::string bash_completion(const CommandInfo& program);

}  // namespace stretchd::service::app::cli
