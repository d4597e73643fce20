#include "service/log/log.hpp"

#include <spdlog/async_logger.h>
#include <spdlog/details/thread_pool.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "config/redact.hpp"

namespace stretchd::service::log {
namespace {

constexpr std::size_t kBacklogLines = 4096;

struct Output {
  Level least = Level::off;
  bool json = false;
  std::shared_ptr<spdlog::details::thread_pool> writer;
  std::shared_ptr<spdlog::logger> logger;
};
Output output;

void set_pattern(spdlog::logger& logger) {
  logger.set_level(spdlog::level::trace);
  if (output.json) {
    logger.set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})", spdlog::pattern_time_type::utc);
  } else {
    logger.set_pattern("%H:%M:%S %-7l %v");
  }
}

spdlog::level::level_enum spdlog_level(Level level) {
  switch (level) {
    case Level::debug: return spdlog::level::debug;
    case Level::info: return spdlog::level::info;
    case Level::warning: return spdlog::level::warn;
    default: return spdlog::level::err;
  }
}

/// Text is quoted in both formats, so that user input cannot forge a log line or send escape sequences to a terminal.
std::string quote(std::string_view text) { return config::json_text(config::redact_text(text)); }

std::string format_value(const Field& field) {
  if (const auto* text = std::get_if<std::string_view>(&field.value)) return quote(*text);
  if (const auto* whole = std::get_if<std::int64_t>(&field.value)) return std::to_string(*whole);
  return fmt::format("{:.3f}", std::get<double>(field.value));
}

std::string format_line(std::string_view message, Fields fields) {
  std::string line = output.json ? "\"message\":" + quote(message) : std::string(message);
  for (const Field& field : fields) {
    line += output.json ? fmt::format(",\"{}\":", field.name) : fmt::format(" {}=", field.name);
    line += format_value(field);
  }
  return line;
}

}  // namespace

Session::Session(Level least, config::LogFormat format) {
  output.least = least;
  output.json = format == config::LogFormat::automatic ? isatty(STDERR_FILENO) == 0 : format == config::LogFormat::json;
  output.writer = std::make_shared<spdlog::details::thread_pool>(kBacklogLines, 1);
  output.logger = std::make_shared<spdlog::async_logger>("stretchd", std::make_shared<spdlog::sinks::stderr_sink_mt>(),
                                                         output.writer, spdlog::async_overflow_policy::overrun_oldest);
  set_pattern(*output.logger);
}

Session::~Session() { output = {}; }

void write(Level level, std::string_view message, Fields fields) {
  if (level < output.least) return;
  const std::string line = format_line(message, fields);
  output.logger->log(spdlog_level(level), spdlog::string_view_t(line));
}

void announce(std::string_view message) {
  spdlog::logger logger("stretchd", std::make_shared<spdlog::sinks::stdout_sink_mt>());
  set_pattern(logger);
  const std::string line = format_line(message, {});
  logger.log(spdlog::level::info, spdlog::string_view_t(line));
}

}  // namespace stretchd::service::log
