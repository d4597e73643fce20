#include "service/app/cli/terminal.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "config/redact.hpp"

namespace stretchd::service::app::cli {
namespace {

constexpr int kMinBarColumns = 10;
constexpr int kMaxBarColumns = 40;
/// The columns reserved for the numbers, so that the bar's length does not vary with their width.
constexpr int kFiguresColumns = 50;
constexpr const char* kEraseRest = "\x1b[K";

int terminal_columns() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool is_capable_terminal() {
  const char* kind = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

void print_message(std::string_view text) {
  std::string line = config::redact_text(text);
  std::ranges::replace_if(
      line, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  std::fprintf(stderr, "%s\n", line.c_str());
}

void print_error(const Error& error) {
  print_message(fmt::format("stretchd: {} [{}]", error.what(), error.kind().code));
}

bool print_json(const config::Json& json) {
  if (std::puts(config::json_text(json, 2).c_str()) >= 0 && std::fflush(stdout) == 0) return true;
  print_message("stretchd: The JSON could not be written to standard output.");
  return false;
}

std::string clock_text(double seconds) {
  const auto whole = std::lround(std::clamp(seconds, 0.0, 1e9));
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string size_text(std::int64_t bytes) {
  if (bytes < 1000) return fmt::format("{} B", bytes);
  double size = static_cast<double>(bytes) / 1000;
  std::string_view prefixes = "kMGTPE";
  for (; size >= 999.95; prefixes.remove_prefix(1)) size /= 1000;
  return fmt::format("{:.1f} {}B", size, prefixes[0]);
}

std::string progress_line(const pipeline::Progress& progress, int columns) {
  std::string line;
  if (progress.fraction) {
    const double fraction = std::clamp(*progress.fraction, 0.0, 1.0);
    const int length = std::min(columns - kFiguresColumns, kMaxBarColumns);
    const auto filled = static_cast<std::size_t>(fraction * std::max(length, 0));
    if (length >= kMinBarColumns) line = fmt::format("[{:-<{}}] ", std::string(filled, '#'), length);
    line += fmt::format("{:3}%  ", static_cast<int>(fraction * 100));
  }
  if (progress.eta_seconds) line += clock_text(*progress.eta_seconds) + " left  ";
  line += fmt::format("{} frames  {:.0f} fps", progress.frames, progress.fps);
  if (const auto& live = progress.live) {
    line += fmt::format("  {} kbit/s  {} dropped{}", live->bits_per_second / 1000, live->dropped_frames,
                        live->signal == pipeline::Signal::present ? "" : "  no signal");
  }
  return line.substr(0, std::max(columns - 1, 0));
}

ProgressBar::ProgressBar(bool wanted) : visible_(wanted && is_capable_terminal()) {}

ProgressBar::~ProgressBar() { clear(); }

void ProgressBar::clear() const {
  if (visible_) std::fprintf(stderr, "\r%s", kEraseRest);
}

void ProgressBar::show(const pipeline::Progress& progress) const {
  if (visible_) std::fprintf(stderr, "\r%s%s", progress_line(progress, terminal_columns()).c_str(), kEraseRest);
}

}  // namespace stretchd::service::app::cli
