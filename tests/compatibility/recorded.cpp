#include "tests/compatibility/recorded.hpp"

#include <iterator>
#include <sstream>

#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {

using nlohmann::json;

std::filesystem::path release_1_path(const std::string& name) {
  return std::filesystem::path(STRETCHD_RELEASE_1) / name;
}

json release_1_json(const std::string& name) {
  return json::parse(read_file(release_1_path(name)), nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
}

testing::AssertionResult extends(const json& actual, const json& recorded) {
  for (const json& change : json::diff(recorded, actual)) {
    const json::json_pointer pointer(change.at("path"));
    if (change.at("op") == "add" && recorded.at(pointer.parent_pointer()).is_object()) continue;
    return testing::AssertionFailure() << change << " turns the recorded " << recorded << " into " << actual;
  }
  return testing::AssertionSuccess();
}

std::string filled(std::string text, const std::map<std::string, std::string>& values) {
  for (const auto& [placeholder, value] : values) {
    for (auto at = text.find(placeholder); at != std::string::npos; at = text.find(placeholder, at + value.size())) {
      text.replace(at, placeholder.size(), value);
    }
  }
  return text;
}

std::string error_code_of(const std::string& arguments, const std::string& folder,
                          const std::vector<std::string>& environment) {
  std::vector<std::string> command{stretchd_path()};
  std::istringstream words(arguments);
  command.insert(command.end(), std::istream_iterator<std::string>(words), {});
  const CommandResult result = run(command, {folder, environment});
  if (result.exit_code == 0) return {};
  const std::size_t open = result.err.rfind('[');
  if (open == std::string::npos) return "no code in: " + result.err;
  return result.err.substr(open + 1, result.err.rfind(']') - open - 1);
}

}  // namespace stretchd::test
