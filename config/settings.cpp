#include "config/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "config/setting_table.hpp"
#include "config/spelling.hpp"
#include "config/text_file.hpp"

namespace stretchd::config {
namespace {

constexpr std::string_view kVariablePrefix = "STRETCHD_";

std::string flag_of(std::string_view key) {
  std::string flag = "--" + std::string(key);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

std::string variable_of(std::string_view key) {
  std::string variable(kVariablePrefix);
  for (const char c : key) variable += c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return variable;
}

/// Empty for a variable that is unset.
std::string value_of(const std::string& variable, const std::vector<std::string>& environment) {
  for (const std::string& entry : environment) {
    if (entry.starts_with(variable + '=')) return std::string(trimmed(entry.substr(variable.size() + 1)));
  }
  return {};
}

void apply_file(const std::string& path, Settings& settings) {
  const std::filesystem::path folder = std::filesystem::path(path).parent_path();
  std::vector<Field::Key> keys;
  for (const SettingRow& row : setting_rows()) {
    keys.push_back({row.key, [&](const Field& field) {
                      row.read(field, settings);
                      if (row.kind != SettingRow::Kind::path) return;
                      const Json beside_file = (folder / field.text(std::string::npos)).string();
                      row.read(Field(beside_file, std::string(row.key), ""), settings);
                    }});
  }
  keys.push_back({"presets", [&](const Field& field) { settings.presets = read_presets(field); }});
  const std::string bytes = read_document(path, JsonLimits().max_bytes);
  try {
    const Json document = parse_json(bytes);
    Field(document, "", "").read_object(keys);
  } catch (const Error& error) {
    throw Error(error.kind(), fmt::format("In {}: {}", quote(path), error.what()), error.pointer());
  }
  settings.config_file = path;
}

void apply_environment(const std::vector<std::string>& environment, Settings& settings) {
  for (const SettingRow& row : setting_rows()) {
    const std::string variable = variable_of(row.key);
    const std::string text = value_of(variable, environment);
    const Json value = text;
    if (!text.empty()) row.read(Field(value, variable, ""), settings);
  }
}

/// Whether Kubernetes or a Docker link sets this variable for a service whose name starts with "stretchd". `name` is in
/// lower case.
bool is_service_link(std::string_view name, std::string_view value) {
  const auto has = [&](std::string_view part) { return name.find(part) != std::string_view::npos; };
  return name.ends_with("_service_host") || name.ends_with("_port") || has("_port_") || has("_env_") ||
         (name.ends_with("_name") && value.starts_with('/'));
}

/// Whether the project's tests or benchmarks read the variable with this key.
bool is_for_tests(std::string_view key) {
  return key == "shared" || key == "sample_clip" || key.starts_with("test_") || key.starts_with("card_");
}

std::vector<std::string> unknown_variable_warnings(const std::vector<std::string>& environment) {
  std::vector<std::string_view> keys{"config", "isa"};
  for (const SettingRow& row : setting_rows()) keys.push_back(row.key);
  std::vector<std::string> warnings;
  for (const std::string_view entry : environment) {
    const std::string_view variable = entry.substr(0, entry.find('='));
    const std::string_view value = trimmed(entry.substr(std::min(variable.size() + 1, entry.size())));
    const std::string name = lower_case(variable);
    if (!name.starts_with(lower_case(kVariablePrefix)) || value.empty()) continue;
    const std::string key = name.substr(kVariablePrefix.size());
    const std::string_view nearest = nearest_name(key, keys);
    if ((!nearest.empty() && variable_of(nearest) == variable) || is_service_link(name, value) || is_for_tests(key)) {
      continue;
    }
    // The value may be a secret, and is left out.
    warnings.push_back(fmt::format("The variable {} is no setting, and was ignored. {}", quote(variable),
                                   nearest.empty() ? "`stretchd serve --help` lists the settings."
                                                   : fmt::format("Did you mean {}?", variable_of(nearest))));
  }
  return warnings;
}

void apply_flags(const std::map<std::string, std::vector<std::string>>& flags, Settings& settings) {
  for (const SettingRow& row : setting_rows()) {
    const auto given = flags.find(std::string(row.key));
    if (given == flags.end() || given->second.empty()) continue;
    const Json value = row.kind == SettingRow::Kind::list ? Json(given->second) : Json(given->second.back());
    row.read(Field(value, flag_of(row.key), ""), settings);
  }
}

/// A secret and the file that holds it count as one setting: a source of settings that gives either one overrides both.
template <typename Apply>
void apply_source(Settings& settings, const Apply& apply) {
  struct Secret {
    const char* name;
    std::string& value;
    std::string& file;
    std::string earlier_value = std::exchange(value, {});
    std::string earlier_file = std::exchange(file, {});
  };
  Secret secrets[] = {{"token", settings.token, settings.token_file},
                      {"NATS password", settings.nats.password, settings.nats.password_file},
                      {"NATS token", settings.nats.token, settings.nats.token_file}};
  apply();
  for (Secret& secret : secrets) {
    if (!secret.value.empty() && !secret.file.empty()) {
      throw Error(kInvalidValue, fmt::format("Both a {0} and a {0} file are given. Remove one.", secret.name));
    }
    if (secret.value.empty() && secret.file.empty()) {
      secret.value = std::move(secret.earlier_value);
      secret.file = std::move(secret.earlier_file);
    }
  }
}

}  // namespace

std::vector<SettingInfo> describe_settings() {
  std::vector<SettingInfo> infos;
  for (const SettingRow& row : setting_rows()) {
    infos.push_back({std::string(row.key), flag_of(row.key), variable_of(row.key), row.value_name, row.help,
                     row.kind == SettingRow::Kind::list});
  }
  return infos;
}

std::string read_token_file(const std::string& path) {
  const Json token = to_utf8(read_document(path, JsonLimits().max_bytes));
  return read_token(Field(token, "The token in " + quote(path), ""));
}

Presets load_presets(const std::string& config_file) {
  Settings settings;
  apply_file(config_file, settings);
  return settings.presets;
}

Settings load_settings(const SettingSources& sources) {
  Settings settings;
  const std::string file =
      sources.config_file.empty() ? value_of(variable_of("config"), sources.environment) : sources.config_file;
  if (!file.empty()) apply_source(settings, [&] { apply_file(file, settings); });
  apply_source(settings, [&] { apply_environment(sources.environment, settings); });
  apply_source(settings, [&] { apply_flags(sources.flags, settings); });
  if (!settings.token_file.empty()) settings.token = read_token_file(settings.token_file);
  complete_nats_settings(settings.nats);
  settings.warnings = unknown_variable_warnings(sources.environment);
  return settings;
}

}  // namespace stretchd::config
