#pragma once

#include <string>
#include <string_view>

#include "config/error.hpp"
#include "config/json.hpp"
#include "pipeline/core/report.hpp"

/// Messages and progress for the user, on standard error.
namespace stretchd::service::app::cli {

/// Prints one line. URLs are redacted and control characters removed, so that a file's metadata cannot send escape
/// sequences to the terminal.
void print_message(std::string_view text);
void print_error(const Error& error);
/// Prints `json` on standard output. If that fails, prints a message and returns false.
bool print_json(const config::Json& json);

/// "0:07", "12:34", "1:02:03"
[[nodiscard]] std::string clock_text(double seconds);
/// "999 B", "1.5 MB"
[[nodiscard]] std::string size_text(std::int64_t bytes);
/// The text of the progress bar, which is shorter than `columns`.
[[nodiscard]] std::string progress_line(const pipeline::Progress& progress, int columns);

/// Draws a progress bar if standard error is a terminal, and erases it when destroyed.
class ProgressBar {
 public:
  explicit ProgressBar(bool wanted);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void show(const pipeline::Progress& progress) const;
  /// Erases the bar, so that a message can be printed.
  void clear() const;

 private:
  bool visible_;
};

}  // namespace stretchd::service::app::cli
