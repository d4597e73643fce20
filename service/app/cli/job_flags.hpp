#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/json.hpp"

/// The flags of `convert`, `plan` and `preview` that stand for keys of the job document.
namespace stretchd::service::app::cli {

struct JobFlag {
  /// How the flag's text becomes JSON. Checking it is left to the job reader.
  enum class Form { text, present, negated, size, point, rect, label };

  std::string_view name;
  std::string_view value_name;
  std::string_view pointer;
  std::string_view group;
  std::string_view help;
  Form form = Form::text;

  [[nodiscard]] bool takes_value() const { return form != Form::present && form != Form::negated; }
};

[[nodiscard]] std::span<const JobFlag> job_flags();

/// The values given, by flag name.
using FlagValues = std::map<std::string, std::vector<std::string>, std::less<>>;

/// The job document for one input and one output. Throws kBadUsage.
[[nodiscard]] config::Json job_from_flags(const std::string& input, const std::string& output,
                                          const FlagValues& values);

/// The value of `flag` as a whole number from `least` to `most`. Throws Error.
[[nodiscard]] std::int64_t read_count(const std::string& flag, const std::string& text, std::int64_t least,
                                      std::int64_t most);
/// The value of `flag` as a time in seconds. Throws Error.
[[nodiscard]] double read_seconds(const std::string& flag, const std::string& text, double least = 0.001);

/// Rewords `error` to name the flag that the user gave instead of the job document's key.
[[nodiscard]] Error in_terms_of_flags(const Error& error, const FlagValues& values);

}  // namespace stretchd::service::app::cli
