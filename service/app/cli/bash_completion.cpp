#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "service/app/cli/command_info.hpp"

namespace stretchd::service::app::cli {
namespace {

using Words = std::vector<std::string>;

constexpr const char* kScript = R"(# bash completion for stretchd, made from the program's own tables.
_stretchd() {{
  # shellcheck disable=SC2034  # _init_completion sets them all.
  local cur prev words cword split choices='' files=''
  _init_completion -s || return
  if ((cword == 1)); then
    choices='{}'
  else
    case ${{words[1]}} in
{}    esac
  fi
  if [[ $files && $cur != -* ]]; then
    _filedir
  else
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$cur")
  fi
}}
complete -F _stretchd stretchd
)";

/// The choices that a help text such as "json, text or auto (default): ..." starts with. Empty if it does not start
/// with such a list.
Words listed_choices(const std::string& help) {
  std::istringstream text(help.substr(0, help.find_first_of(":;.")));
  Words choices;
  bool word_is_due = true;
  bool is_last = false;
  for (std::string word; text >> word;) {
    if (word.starts_with('(')) {
      while (word.find(')') == std::string::npos && text >> word) {
      }
      word_is_due = word.ends_with(',');
    } else if (word == "or") {
      word_is_due = is_last = true;
    } else {
      if (!word_is_due) return {};
      word_is_due = word.ends_with(',');
      if (word_is_due) word.pop_back();
      if (word.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") != std::string::npos) return {};
      choices.push_back(word);
      if (is_last) return choices;
    }
  }
  return {};
}

std::string value_action(const OptionInfo& option) {
  if (option.value_name == "FILE") return "_filedir; return";
  if (option.value_name == "DIR") return "_filedir -d; return";
  return fmt::format("choices='{}'", fmt::join(listed_choices(option.help), " "));
}

Words flag_names(const CommandInfo& command) {
  Words names;
  for (const OptionInfo& option : command.options) {
    if (option.is_flag()) names.push_back(option.names.back());
  }
  return names;
}

std::string command_case(const CommandInfo& command) {
  std::string script = fmt::format("      {})\n        case $prev in\n", command.name);
  for (const OptionInfo& option : command.options) {
    if (!option.is_flag() || option.value_name.empty()) continue;
    script += fmt::format("          {}) {} ;;\n", fmt::join(option.names, " | "), value_action(option));
  }
  const bool takes_files = !std::ranges::all_of(command.options, &OptionInfo::is_flag);
  return script + fmt::format("          *) choices='{}'{} ;;\n        esac\n        ;;\n",
                              fmt::join(flag_names(command), " "), takes_files ? " files=yes" : "");
}

}  // namespace

std::string bash_completion(const CommandInfo& program) {
  Words first_words = flag_names(program);
  std::string cases;
  for (const CommandInfo& command : program.commands) {
    first_words.push_back(command.name);
    cases += command_case(command);
  }
  return fmt::format(kScript, fmt::join(first_words, " "), cases);
}

}  // namespace stretchd::service::app::cli
