#pragma once

#include <string>
#include <string_view>

#include "config/error.hpp"
#include "config/json.hpp"
#include "pipeline/run.hpp"

/// What the command line tells a person, on standard error.
namespace stretchd::service::app::cli {

/// One line, with URLs redacted and without control characters, which a file's metadata could use on the terminal.
void print_message(std::string_view text);
void print_error(const Error& error);
/// For a program, and so on standard output. False, after a message, if that would not take it.
bool print_json(const config::Json& json);

/// "0:07", "12:34", "1:02:03"
[[nodiscard]] std::string clock_text(double seconds);
/// "999 B", "1.5 MB"
[[nodiscard]] std::string size_text(std::int64_t bytes);
/// Shorter than `columns`.
[[nodiscard]] std::string progress_line(const pipeline::Progress& progress, int columns);

/// Draws nothing unless standard error is a terminal, and leaves its line empty.
class ProgressBar {
 public:
  explicit ProgressBar(bool wanted);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void show(const pipeline::Progress& progress) const;
  /// Makes room for a message.
  void clear() const;

 private:
  bool visible_;
};

}  // namespace stretchd::service::app::cli
