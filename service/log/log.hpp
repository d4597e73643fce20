#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <variant>

#include "config/settings.hpp"

/// The daemon's log, written to standard error as JSON lines or as plain text. URLs in it are redacted.
namespace stretchd::service::log {

using Level = config::LogLevel;

struct Field {
  std::string_view name;
  std::variant<std::string_view, std::int64_t, double> value;
};
using Fields = std::initializer_list<Field>;

/// Logging works only while this object exists. Create it before any thread that logs.
class Session {
 public:
  Session(Level least, config::LogFormat format);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();
};

/// Never blocks: if the log's reader falls far behind, the oldest lines are dropped.
void write(Level level, std::string_view message, Fields fields = {});

/// Prints one line in the log's format on standard output, whatever the level.
void announce(std::string_view message);

}  // namespace stretchd::service::log
