#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "config/settings.hpp"
#include "service/app/cli/command_info.hpp"

namespace stretchd::service::app::cli {
namespace {

constexpr const char* kDescription = R"(.SH DESCRIPTION
.B stretchd
transcodes a clip or a live stream, fitting each frame to a new size or aspect:
upright, undistorted, in the right colours and with its audio.
It runs as a command, or as a daemon with a JSON API.
)";

constexpr const char* kClosingSections = R"(.TP
.B STRETCHD_CONFIG
The config file, if
.B \-\-config
names none.
.TP
.B STRETCHD_ISA
Forces one set of kernels: scalar, avx2, avx512 or neon.
.SH FILES
.TP
.I /etc/stretchd/stretchd.json
The settings of
.BR stretchd.service .
A command reads a config file only when it is given one.
.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
The job, the daemon or the health check failed.
.TP
.B 2
Bad usage, or a bad job document.
.SH SEE ALSO
.BR ffmpeg (1),
and the full manual in
.I share/doc/stretchd
under the installation prefix.
)";

/// Escapes `text` so that roff prints it unchanged, and commands copied from the page work.
std::string escaped(std::string_view text) {
  std::string roff = text.starts_with('.') ? "\\&" : "";
  for (const char c : text) {
    switch (c) {
      case '\\': roff += "\\e"; break;
      case '-': roff += "\\-"; break;
      case '\'': roff += "\\(aq"; break;
      case '"': roff += "\\(dq"; break;
      case '`': roff += "\\(ga"; break;
      case '~': roff += "\\(ti"; break;
      case '^': roff += "\\(ha"; break;
      case '\n': roff += ' '; break;
      default: roff += c;
    }
  }
  return roff;
}

std::string synopsis(const CommandInfo& command) {
  std::string roff = fmt::format("\\fBstretchd {}\\fR [\\fIflags\\fR]", escaped(command.name));
  for (const OptionInfo& option : command.options) {
    if (!option.is_flag()) roff += fmt::format(" \\fI{}\\fR", escaped(option.names.front()));
  }
  return roff + "\n.br\n";
}

std::string entry(const OptionInfo& option) {
  std::vector<std::string> names = option.names;
  for (std::string& name : names) name = fmt::format("\\f{}{}\\fR", option.is_flag() ? 'B' : 'I', escaped(name));
  const bool has_value = option.is_flag() && !option.value_name.empty();
  return fmt::format(".TP\n{}{}\n{}\n", fmt::join(names, ", "),
                     has_value ? fmt::format(" \\fI{}\\fR", escaped(option.value_name)) : "", escaped(option.help));
}

/// Groups come in the order of their first options, and all but the first have a heading.
std::string entries(const std::vector<OptionInfo>& options) {
  std::vector<std::string> groups;
  for (const OptionInfo& option : options) {
    if (std::ranges::find(groups, option.group) == groups.end()) groups.push_back(option.group);
  }
  std::string roff;
  for (const std::string& group : groups) {
    if (group != groups.front()) roff += ".SS " + escaped(group) + '\n';
    for (const OptionInfo& option : options) {
      if (option.group == group) roff += entry(option);
    }
  }
  return roff;
}

std::string notes(const std::string& footer) {
  std::string roff;
  bool verbatim = false;
  bool paragraph_starts = true;
  std::istringstream lines(footer);
  for (std::string line; std::getline(lines, line);) {
    if (verbatim && !line.starts_with(' ')) roff += ".EE\n";
    if (!line.empty() && paragraph_starts) roff += ".PP\n";
    if (!verbatim && line.starts_with(' ')) roff += ".EX\n";
    if (!line.empty()) roff += escaped(line) + '\n';
    verbatim = line.starts_with(' ');
    paragraph_starts = line.empty();
  }
  return verbatim ? roff + ".EE\n" : roff;
}

std::string environment() {
  std::vector<std::string> variables;
  for (const config::SettingInfo& setting : config::describe_settings()) variables.push_back(setting.variable);
  return fmt::format(
      ".SH ENVIRONMENT\nEach setting of the daemon is also a variable, which overrides the config "
      "file and is overridden by its flag:\n{}.\n",
      fmt::join(variables, ",\n"));
}

}  // namespace

std::string manual_page(const CommandInfo& program) {
  std::string roff =
      ".TH STRETCHD 1 \"\" \"stretchd " STRETCHD_VERSION
      "\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nstretchd \\- change the shape of video\n.SH SYNOPSIS\n";
  for (const CommandInfo& command : program.commands) roff += synopsis(command);
  roff += "\\fBstretchd \\-\\-version\\fR | \\fB\\-\\-help\\fR\n";
  roff += kDescription + entries(program.options);
  for (const CommandInfo& command : program.commands) {
    roff += fmt::format(".SH stretchd {}\n{}.\n", escaped(command.name), escaped(command.help));
    roff += entries(command.options) + notes(command.footer);
  }
  return roff + environment() + kClosingSections;
}

}  // namespace stretchd::service::app::cli
