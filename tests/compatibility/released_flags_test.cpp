#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "tests/compatibility/recorded.hpp"
#include "tests/service/harness/daemon.hpp"

// An unknown flag gives bad_usage before anything else is looked at, so a later error shows that the flags are known.
namespace stretchd::test {
namespace {

std::string flag_of(std::string key) {
  std::ranges::replace(key, '_', '-');
  return "--" + key;
}

std::string variable_of(std::string key) {
  for (char& c : key) c = static_cast<char>(std::toupper(c));
  return "STRETCHD_" + key;
}

class ReleasedCommandLine : public testing::Test {
 protected:
  [[nodiscard]] std::string code_of(const std::string& arguments, const Words& environment = {}) const {
    return error_code_of(arguments, folder.path(), environment);
  }

  void expect_flags(const std::string& command, const json& settings) const {
    std::string arguments = command + " --config=missing.json";
    for (const json& key : settings) arguments += fmt::format(" {}=x", flag_of(key));
    EXPECT_EQ(code_of(arguments), "file_unreadable") << arguments;
    EXPECT_EQ(code_of(arguments + " --nothing=x"), "bad_usage");
  }

  const json names = release_1_json("names/command_line.json");
  const TempDir folder;
};

TEST_F(ReleasedCommandLine, ConvertPlanAndPreviewTakeEveryJobFlag) {
  write_file(folder / "empty.json", "{}");
  for (const char* command :
       {"convert missing.mp4 out.mp4", "plan missing.mp4 out.mp4", "preview missing.mp4 out.png"}) {
    for (const json& flags : names.at("job_flags")) {
      const std::string arguments = fmt::format("{} {}", command, flags.get<std::string>());
      EXPECT_EQ(code_of(arguments), "input_not_found") << arguments;
    }
    EXPECT_EQ(code_of(fmt::format("{} --width=16 --nothing", command)), "bad_usage");
  }
}

TEST_F(ReleasedCommandLine, EachCommandTakesItsOwnFlags) {
  for (const json& arguments : names.at("command_lines")) EXPECT_EQ(code_of(arguments), "file_unreadable") << arguments;
  for (const char* flag : {"--version", "--help", "-h"}) EXPECT_EQ(code_of(flag), "") << flag;
  expect_flags("serve", names.at("settings"));
  expect_flags("worker", names.at("worker_settings"));
}

// `token` reads all settings and starts nothing. Here it ends with no_token, unless it refuses a setting first.
TEST_F(ReleasedCommandLine, EachSettingIsAKeyOfTheConfigFile) {
  const auto code_with = [&](const std::string& key) {
    write_file(folder / "config.json", json{{key, {{"no setting", "takes an object"}}}}.dump());
    return code_of("token --config config.json");
  };
  for (const json& key : names.at("settings")) EXPECT_EQ(code_with(key), "wrong_type") << key;
  EXPECT_EQ(code_with("nothing"), "unknown_key");
}

TEST_F(ReleasedCommandLine, EachSettingIsAnEnvironmentVariable) {
  const std::string refused_by_all(5000, '/');
  for (const json& key : names.at("settings")) {
    if (key == "vulkan_device") continue;  // It takes any text; see below.
    const std::string code = code_of("token", {variable_of(key) + '=' + refused_by_all});
    EXPECT_TRUE(code == "invalid_value" || code == "wrong_type" || code == "limit_exceeded") << key << ": " << code;
  }
  EXPECT_EQ(code_of("token", {"STRETCHD_NOTHING=" + refused_by_all}), "no_token");
  EXPECT_EQ(code_of("token", {"STRETCHD_CONFIG=missing.json"}), "file_unreadable");
  EXPECT_EQ(code_of("--version", {"STRETCHD_ISA=nothing"}), "bad_usage");
  EXPECT_EQ(code_of("--version", {"STRETCHD_ISA=scalar"}), "");

  const Daemon daemon({}, {"env", "STRETCHD_VULKAN_DEVICE=nothing"});
  EXPECT_EQ(daemon.get("/v1/capabilities").at("vulkan").at("selected"), nullptr);
}

TEST_F(ReleasedCommandLine, EachValueOfASettingIsAccepted) {
  for (const auto& [key, values] : names.at("setting_choices").items()) {
    for (const json& value : values) {
      EXPECT_EQ(code_of("token", {variable_of(key) + '=' + value.get<std::string>()}), "no_token") << key << value;
    }
  }
}

}  // namespace
}  // namespace stretchd::test
