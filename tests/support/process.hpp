#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace stretchd::test {

/// Long enough for anything that a test waits for on a loaded machine.
inline constexpr std::chrono::milliseconds kPatience = std::chrono::seconds(120);

/// Polls until `condition` holds; false if the time ran out first.
[[nodiscard]] bool wait_until(const std::function<bool()>& condition, std::chrono::milliseconds timeout = kPatience);

struct ProcessOptions {
  std::string folder;                    ///< The working folder; empty keeps the caller's.
  std::vector<std::string> environment;  ///< "NAME=value", on top of the caller's.
  std::string input;                     ///< The bytes on its standard input.
};

/// A program running in the background, in a session and process group of its own that the destructor kills.
class Child {
 public:
  /// `argv[0]` is looked up in PATH. Throws if it cannot be started.
  explicit Child(const std::vector<std::string>& argv, const ProcessOptions& options = {});
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  [[nodiscard]] pid_t pid() const { return pid_; }
  /// Signals the program alone, unless it has ended.
  void signal(int number);
  [[nodiscard]] bool running();
  /// The exit code, or 128 plus the signal that ended it. Throws if the time runs out.
  int wait(std::chrono::milliseconds timeout = kPatience);
  /// What it has written so far.
  [[nodiscard]] std::string out() const;
  [[nodiscard]] std::string err() const;

 private:
  pid_t pid_ = 0;
  int out_ = -1;
  int err_ = -1;
  std::optional<int> exit_code_;
};

struct CommandResult {
  int exit_code = 0;
  std::string out;
  std::string err;
};

/// Runs a program to its end, without a shell.
CommandResult run(const std::vector<std::string>& argv, const ProcessOptions& options = {});
/// Runs a line of bash with `-e -o pipefail`.
CommandResult run_shell(const std::string& line, const ProcessOptions& options = {});

}  // namespace stretchd::test
